//! Step 1: locates the items of a document.

use std::ops::Range;

use crate::eval::evaluator::Evaluator;
use crate::items::ItemsError;
use crate::items::item::{Item, ItemKind};
use crate::json::{Document, Field, JsonNode, JsonType};
use crate::rules::items::Items;

/// How a document's text is laid out.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum BodyFormat {
    #[default]
    Json,
    /// One JSON value on each line.
    Ndjson,
}

/// Where a document has its items.
pub(crate) struct Layout<'a> {
    pub(super) items: &'a Items,
    pub(super) document: Document<'a>,
    /// The values that the pointers of `items` lead to. `None` for NDJSON.
    pub(super) root: Option<JsonNode<'a>>,
    /// In the order of the pointers in the file, and envelopes last.
    places: Vec<Place>,
    /// False drops the members that `keep` lists, too.
    pub(super) serves_kept_members: bool,
}

/// What is at one of the pointers of `items.response` or `items.body`.
pub(super) struct Place {
    pub(super) index: usize,
    pub(super) shape: Shape,
    bytes: Range<usize>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Shape {
    List,
    /// The lines of NDJSON.
    Lines,
    Single,
    /// An object with another of the places inside it.
    Envelope,
    /// Holds no item.
    Null,
    /// Cannot be decided, and may yet hold anything: a string may be JSON itself.
    Scalar,
}

impl<'a> Layout<'a> {
    /// Checks the document, and finds every pointer that is present. There may be none.
    pub(crate) fn new(
        items: &'a Items,
        document: Document<'a>,
        format: BodyFormat,
    ) -> Result<Self, ItemsError> {
        let mut layout = Self {
            items,
            document,
            root: None,
            places: Vec::new(),
            serves_kept_members: true,
        };

        match format {
            BodyFormat::Json => {
                let root = document.locate(&items.pointers)?;
                layout.add_places(&root)?;
                layout.root = Some(root);
            }
            BodyFormat::Ndjson => {
                let root_place = items.places.iter().position(|place| place.is_empty());
                layout.places.push(Place {
                    index: root_place.ok_or(ItemsError::UnexpectedNdjson)?,
                    shape: Shape::Lines,
                    bytes: 0..document.text().len(),
                });
            }
        }

        layout
            .places
            .sort_by_key(|place| (place.shape == Shape::Envelope, place.index));
        Ok(layout)
    }

    fn add_places(&mut self, node: &JsonNode) -> Result<(), ItemsError> {
        let known = self.places.len();
        for child in &node.children {
            self.add_places(child)?;
        }
        let encloses_place = self.places.len() > known;

        let Some(index) = node.slot else {
            return Ok(());
        };
        // The other slots are those of `keep`.
        let Some(pointer) = self.items.places.get(index).cloned() else {
            return Ok(());
        };

        let shape = match node.json_type {
            JsonType::Array if encloses_place => return Err(ItemsError::NestedList { pointer }),
            JsonType::Array => Shape::List,
            JsonType::Object if encloses_place => Shape::Envelope,
            JsonType::Object => Shape::Single,
            JsonType::Null => Shape::Null,
            JsonType::String | JsonType::NumberOrBoolean => Shape::Scalar,
        };

        self.places.push(Place {
            index,
            shape,
            bytes: node.bytes.clone(),
        });
        Ok(())
    }

    /// The first pointer that leads to a list or an item. It is an error if none does, or if one
    /// leads to something else.
    pub(super) fn main_place(&self) -> Result<&Place, ItemsError> {
        if let Some(scalar) = self
            .places
            .iter()
            .find(|place| place.shape == Shape::Scalar)
        {
            let pointer = self
                .items
                .places
                .get(scalar.index)
                .cloned()
                .unwrap_or_default();
            return Err(ItemsError::NotItems { pointer });
        }

        let mut places = self.places.iter();
        let main = places.find(|place| !matches!(place.shape, Shape::Null | Shape::Envelope));
        main.ok_or(ItemsError::NoItems)
    }

    /// Fails for an enclosing item that does not pass. This comes before any error about what is
    /// inside it, which would tell that the item exists.
    pub(super) fn check_enclosing_items(&self, evaluator: Evaluator) -> Result<(), ItemsError> {
        for place in self
            .places
            .iter()
            .filter(|place| place.shape == Shape::Envelope)
        {
            let document = self.document.part(place.bytes.clone());
            let fields = document.fields(&evaluator.request.endpoint.item_pointers)?;

            let evaluator = evaluator.for_item(&fields);
            if evaluator.is_item_not_envelope() {
                evaluator.decide_stored_item()?;
            }
        }

        Ok(())
    }

    /// For a document that is no item, though `""` points at it: `keep` applies to it after all.
    pub(super) fn treat_root_as_envelope(&mut self) {
        for place in &mut self.places {
            place.shape = Shape::Envelope;
        }
    }

    pub(super) fn shape_of(&self, node: &JsonNode) -> Option<Shape> {
        let place = self
            .places
            .iter()
            .find(|place| Some(place.index) == node.slot)?;
        Some(place.shape)
    }

    /// Whether the document is a list, as opposed to one item that may have lists beside it.
    pub(super) fn is_list(&self) -> bool {
        self.main_place()
            .is_ok_and(|main| main.shape != Shape::Single)
    }

    /// Whether the whole document is one item, so that there is nothing beside it.
    pub(super) fn is_one_item(&self) -> bool {
        let shape = self.root.as_ref().and_then(|root| self.shape_of(root));
        shape == Some(Shape::Single)
    }

    /// A line is served whole, so it must not hold further items that would need deciding.
    fn check_line(&self, line: Document) -> Result<(), ItemsError> {
        if self.items.places.len() == 1 {
            return Ok(());
        }

        let layout = Layout::new(self.items, line, BodyFormat::Json)?;
        if layout.places.len() > 1 {
            return Err(ItemsError::ItemsInsideLine);
        }

        Ok(())
    }

    /// Visits every item, until `visit` fails.
    pub(crate) fn for_each_item(
        &self,
        evaluator: Evaluator,
        mut visit: impl FnMut(Item) -> Result<(), ItemsError>,
    ) -> Result<(), ItemsError> {
        let pointers = &evaluator.request.endpoint.item_pointers;
        let mut next_position = 0;

        for place in &self.places {
            let document = self.document.part(place.bytes.clone());
            let mut visit = |kind, bytes: Range<usize>, fields: &[Field]| {
                let offset = place.bytes.start;
                let item = Item {
                    position: next_position,
                    place: place.index,
                    kind,
                    bytes: offset + bytes.start..offset + bytes.end,
                    fields,
                };
                next_position += 1;
                visit(item)
            };
            let whole = 0..place.bytes.len();

            match place.shape {
                Shape::List => document.for_each_element(pointers, |bytes, fields| {
                    visit(ItemKind::Listed, bytes, fields)
                })?,
                Shape::Lines => {
                    for line in lines(document.text()) {
                        self.check_line(document.part(line.clone()))?;
                        let fields = document.part(line.clone()).fields(pointers)?;
                        visit(ItemKind::Listed, line, &fields)?;
                    }
                }
                Shape::Single => visit(ItemKind::Single, whole, &document.fields(pointers)?)?,
                Shape::Envelope => {
                    let fields = document.fields(pointers)?;
                    if evaluator.for_item(&fields).is_item_not_envelope() {
                        visit(ItemKind::Enclosing, whole, &fields)?;
                    }
                }
                Shape::Null | Shape::Scalar => {}
            }
        }

        Ok(())
    }
}

/// The lines that are not blank, without their line ends.
fn lines(text: &str) -> impl Iterator<Item = Range<usize>> {
    let mut next_start = 0;

    text.split('\n').filter_map(move |line| {
        let start = next_start;
        next_start += line.len() + 1;

        let length = line.trim_ascii_end().len();
        (length > 0).then_some(start..start + length)
    })
}
