//! Step 4: writes a response that holds the admitted items, and what `keep` allows beside them.

use std::ops::Range;

use crate::items::layout::{Layout, Shape};
use crate::items::selection::{Admitted, Selection};
use crate::json::{JsonNode, JsonType};
use crate::{Allowed, Filtered, Totals};

impl Layout<'_> {
    /// Turns a selection into the decision: the response, and the records that go with it.
    pub(super) fn serve(&self, selection: Selection, totals: Totals) -> Allowed {
        let has_dropped = selection.has_dropped;
        let (admitted, mut allowed) = selection.finish();

        let has_envelope_to_prune = self.items.keep.is_some() && !self.is_one_item();
        if !self.is_list() && !has_dropped && !has_envelope_to_prune {
            return allowed;
        }

        let mut kept: Vec<_> = admitted.iter().map(|item| item.position).collect();
        kept.sort_unstable();

        allowed.filtered = Some(Filtered {
            body: self.write(&admitted),
            kept,
            totals,
        });
        allowed
    }

    fn write(&self, admitted: &[Admitted]) -> Vec<u8> {
        let length = self.document.text().len();
        let mut writer = Writer {
            layout: self,
            admitted,
            // No larger than the original, but for NDJSON's last line end.
            output: Vec::with_capacity(length + 1),
        };

        match &self.root {
            Some(root) => {
                writer.copy(0..root.bytes.start);
                writer.node(root, self.items.keep.is_none());
                writer.copy(root.bytes.end..length);
            }
            None => writer.lines(),
        }

        writer.output
    }
}

struct Writer<'a> {
    layout: &'a Layout<'a>,
    /// In the order of their bytes.
    admitted: &'a [Admitted],
    output: Vec<u8>,
}

impl<'a> Writer<'a> {
    fn copy(&mut self, bytes: Range<usize>) {
        let text = self.layout.document.part(bytes).text();
        self.output.extend_from_slice(text.as_bytes());
    }

    fn admitted_within(&self, bytes: &Range<usize>) -> &'a [Admitted] {
        let admitted = self.admitted;
        let start = admitted.partition_point(|item| item.bytes.start < bytes.start);
        let end = admitted.partition_point(|item| item.bytes.start < bytes.end);
        admitted.get(start..end).unwrap_or_default()
    }

    fn lines(&mut self) {
        for line in self.admitted {
            self.copy(line.bytes.clone());
            self.output.push(b'\n');
        }
    }

    /// `is_inside_kept` says that a value around this one is passed on with all its members.
    fn node(&mut self, node: &JsonNode, is_inside_kept: bool) {
        match self.layout.shape_of(node) {
            Some(Shape::List) => self.list(node),
            Some(Shape::Single) => self.single(node),
            _ if is_inside_kept || self.is_kept(node) => self.with_all_members(node),
            _ if node.json_type == JsonType::Object => self.pruned_object(node),
            _ if node.json_type == JsonType::Array => self.pruned_array(node),
            _ => self.output.extend_from_slice(b"null"),
        }
    }

    fn is_kept(&self, node: &JsonNode) -> bool {
        self.layout.serves_kept_members
            && node.slot.is_some_and(|slot| self.layout.items.keeps(slot))
    }

    /// Whether the value is, or holds, a place of items or a kept member.
    fn is_wanted(&self, node: &JsonNode) -> bool {
        self.layout.shape_of(node).is_some()
            || self.is_kept(node)
            || node.children.iter().any(|child| self.is_wanted(child))
    }

    fn wanted_children<'n>(&self, node: &'n JsonNode) -> Vec<&'n JsonNode<'n>> {
        node.children
            .iter()
            .filter(|child| self.is_wanted(child))
            .collect()
    }

    /// A list is always written anew, so that not even its white space tells of a dropped item.
    fn list(&mut self, list: &JsonNode) {
        self.output.push(b'[');

        for (index, item) in self.admitted_within(&list.bytes).iter().enumerate() {
            if index > 0 {
                self.output.push(b',');
            }
            self.copy(item.bytes.clone());
        }

        self.output.push(b']');
    }

    fn single(&mut self, node: &JsonNode) {
        match self.admitted_within(&node.bytes) {
            [item] => self.copy(item.bytes.clone()),
            _ => self.output.extend_from_slice(b"null"),
        }
    }

    /// Copies a value byte for byte, but for the items inside it.
    fn with_all_members(&mut self, node: &JsonNode) {
        let mut copied = node.bytes.start;

        for child in &node.children {
            self.copy(copied..child.bytes.start);
            self.node(child, true);
            copied = child.bytes.end;
        }

        self.copy(copied..node.bytes.end);
    }

    fn pruned_object(&mut self, object: &JsonNode) {
        self.output.push(b'{');

        for (index, member) in self.wanted_children(object).into_iter().enumerate() {
            if index > 0 {
                self.output.push(b',');
            }

            let key = serde_json::Value::from(member.key);
            self.output.extend_from_slice(format!("{key}:").as_bytes());
            self.node(member, false);
        }

        self.output.push(b'}');
    }

    /// Dropped elements before a wanted one become `null`, so that it keeps its index.
    fn pruned_array(&mut self, array: &JsonNode) {
        self.output.push(b'[');

        let mut written = 0;
        for element in self.wanted_children(array) {
            if written > 0 {
                self.output.push(b',');
            }

            let index: usize = element.key.parse().unwrap_or_default();
            for _ in written..index {
                self.output.extend_from_slice(b"null,");
            }

            self.node(element, false);
            written = index + 1;
        }

        self.output.push(b']');
    }
}
