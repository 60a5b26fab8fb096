//! Performs a tutorial's steps in the portal, through the links and forms on its pages.

use grantway_testkit::eventually;

use crate::harness::Gateway;
use crate::user_agent::UserAgent;

/// Takes these steps, which name links and controls by the text that a person sees:
///
/// - `open URL`
/// - `sign-in USER`
/// - `follow LINK`
/// - `tick GROUP: CHECKBOX`
/// - `press BUTTON`
pub struct Browser {
    user_agent: UserAgent,
    /// The checkboxes that have been ticked on the current page.
    ticked: Vec<Field>,
}

struct Field {
    name: String,
    value: String,
}

impl Browser {
    pub fn new(gateway: &Gateway) -> Self {
        Self {
            user_agent: UserAgent::new(gateway),
            ticked: Vec::new(),
        }
    }

    pub async fn perform(&mut self, step: &str) {
        let (verb, argument) = step.split_once(' ').unwrap();
        match verb {
            "open" => self.open(argument).await,
            "sign-in" => self.sign_in(argument).await,
            "follow" => self.follow(argument).await,
            "tick" => self.tick(argument),
            "press" => self.press(argument).await,
            _ => panic!("unknown step `{step}`"),
        }
    }

    /// Where the browser was sent, if that is away from the gateway.
    pub fn address_elsewhere(&self) -> Option<&str> {
        (self.user_agent.status == 303).then_some(self.user_agent.url.as_str())
    }

    /// Checks that the page shows each line.
    pub async fn expect_lines(&mut self, lines: &str) {
        // A denial reaches the access log up to a second late, so the page may need reloading.
        let url = self.user_agent.url.to_string();
        for line in lines.lines().map(collapse_whitespace) {
            eventually(&format!("{url} shows `{line}`"), async || {
                if visible_text(&self.user_agent.html).contains(&line) {
                    return true;
                }
                self.open(&url).await;
                false
            })
            .await;
        }
    }

    async fn open(&mut self, url: &str) {
        self.user_agent.open(url).await.expect(200, &[]);
    }

    async fn sign_in(&mut self, user: &str) {
        self.user_agent.sign_in(user).await.expect(200, &[]);
    }

    async fn follow(&mut self, text: &str) {
        let link = find_element(&self.user_agent.html, "a", text);
        let url = attribute(link, "href").unwrap();

        self.open(&url).await;
    }

    fn tick(&mut self, group_and_label: &str) {
        let (group, label) = group_and_label.split_once(": ").unwrap();
        let fieldset = find_element(&self.user_agent.html, "fieldset", group);
        let checkbox = find_element(fieldset, "label", label);

        self.ticked.push(field_of(checkbox).unwrap());
    }

    /// Submits the form with the button's own field and every checkbox that is ticked.
    async fn press(&mut self, text: &str) {
        let html = &self.user_agent.html;
        let mut fields = std::mem::take(&mut self.ticked);
        for label in elements(html, "label") {
            if label.contains(" checked") {
                fields.push(field_of(label).unwrap());
            }
        }
        if let Some(field) = field_of(find_element(html, "button", text)) {
            fields.push(field);
        }

        let form = form_urlencoded::Serializer::new(String::new())
            .extend_pairs(fields.iter().map(|field| (&field.name, &field.value)))
            .finish();
        self.user_agent.submit(&form).await;
        assert!(self.user_agent.status < 400, "{}", self.user_agent.html);
    }
}

/// The HTML of each element with this tag. Elements of the same tag must not nest.
fn elements<'a>(html: &'a str, tag: &str) -> Vec<&'a str> {
    let start_tag = format!("<{tag}");
    let end_tag = format!("</{tag}>");

    let mut elements = Vec::new();
    for (start, _) in html.match_indices(&start_tag) {
        let (_, rest) = html.split_at(start);
        let after_name = rest.strip_prefix(&start_tag).unwrap();
        if after_name.starts_with([' ', '>']) {
            let (element, _) = rest.split_once(&end_tag).unwrap();
            elements.push(element);
        }
    }
    elements
}

fn find_element<'a>(html: &'a str, tag: &str, text: &str) -> &'a str {
    elements(html, tag)
        .into_iter()
        .find(|element| visible_text(element).contains(text))
        .unwrap_or_else(|| panic!("no <{tag}> shows `{text}` in:\n{html}"))
}

fn field_of(element: &str) -> Option<Field> {
    Some(Field {
        name: attribute(element, "name")?,
        value: attribute(element, "value")?,
    })
}

fn attribute(element: &str, name: &str) -> Option<String> {
    let (_, rest) = element.split_once(&format!(" {name}=\""))?;
    let (value, _) = rest.split_once('"')?;
    Some(value.replace("&#38;", "&"))
}

fn visible_text(html: &str) -> String {
    let between_tags: Vec<_> = html
        .split('<')
        .filter_map(|piece| piece.split_once('>'))
        .map(|(_tag, text)| text)
        .collect();
    collapse_whitespace(&between_tags.join(" "))
}

fn collapse_whitespace(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}
