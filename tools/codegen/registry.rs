//! What the generator needs of the Khronos registries.

use super::rules;
use roxmltree::Node;
use std::collections::BTreeMap;

#[derive(Clone)]
pub struct Param {
    pub name: String,
    /// The type that handlers see, such as `u32` or `In<f32>`.
    pub ty: String,
    pub len: Option<String>,
}

impl Param {
    pub fn is_pointer(&self) -> bool {
        self.ty.ends_with('>')
    }
}

#[derive(Default)]
pub struct Command {
    /// In C.
    pub prototype: String,
    pub params: Vec<Param>,
    pub result: Option<String>,
    pub alias: Option<String>,
    /// The first versions with this call, times ten; zero for none.
    pub gl: u8,
    pub es: u8,
    pub in_es1: bool,
    pub removed_from_core: bool,
    pub extensions: Vec<String>,
}

#[derive(Default)]
pub struct Registry {
    pub commands: BTreeMap<String, Command>,
    /// Name and value, in the registry's order.
    pub enums: Vec<(String, u64)>,
    pub core_enums: Vec<String>,
}

fn children<'a, 'i>(node: Node<'a, 'i>, tag: &'static str) -> impl Iterator<Item = Node<'a, 'i>> {
    node.children().filter(move |child| child.has_tag_name(tag))
}

fn name_attribute(node: Node) -> String {
    node.attribute("name").unwrap_or_default().to_owned()
}

/// Splits a `<proto>` or `<param>` into its name and its Rust type.
fn declaration(node: Node) -> (String, Option<String>) {
    let name = children(node, "name").next().and_then(|name| name.text()).unwrap_or_default();
    let text: String = node.children().filter(|c| !c.has_tag_name("name")).filter_map(|c| c.text()).collect();
    let depth = text.matches(['*', '[']).count();
    let base = text.split([' ', '*', '[']).find(|word| !matches!(*word, "" | "const" | "struct")).unwrap_or_default();
    let wrapper = if text.contains("const") { "In" } else { "Out" };
    let ty = match (depth, base) {
        (0, "void") => None,
        (0, "GLboolean") => Some("bool".to_owned()),
        (0, _) => Some(rules::scalar_type(base).to_owned()),
        (1, _) => Some(format!("{wrapper}<{}>", rules::scalar_type(base))),
        _ if wrapper == "In" => Some("In<In<u8>>".to_owned()),
        _ => Some("Out<usize>".to_owned()),
    };
    (name.to_owned(), ty)
}

impl Registry {
    pub fn parse(xml: &[u8]) -> Self {
        let xml = std::str::from_utf8(xml).expect("a registry is UTF-8").trim_start_matches('\u{feff}');
        let document = roxmltree::Document::parse(xml).expect("a registry is well formed");
        let root = document.root_element();
        let mut registry = Self::default();
        for node in children(root, "commands").flat_map(|list| children(list, "command")) {
            registry.add_command(node);
        }
        for node in children(root, "enums").flat_map(|list| children(list, "enum")) {
            let text = node.attribute("value").unwrap_or_default();
            let value = text.strip_prefix("0x").map_or_else(|| text.parse(), |hex| u64::from_str_radix(hex, 16));
            if let (Ok(value), None | Some("gl")) = (value, node.attribute("api")) {
                registry.enums.push((name_attribute(node), value));
            }
        }
        for feature in children(root, "feature") {
            registry.add_version(feature);
        }
        for extension in children(root, "extensions").flat_map(|list| children(list, "extension")) {
            for node in children(extension, "require").flat_map(|list| children(list, "command")) {
                if !rules::needs_absent_extension(&name_attribute(node)) {
                    registry.command(node).extensions.push(name_attribute(extension));
                }
            }
        }
        registry
    }

    fn command(&mut self, node: Node) -> &mut Command {
        self.commands.entry(name_attribute(node)).or_default()
    }

    fn add_command(&mut self, node: Node) {
        let (name, result) = declaration(children(node, "proto").next().expect("a command has a prototype"));
        let params = children(node, "param").map(|param| {
            let (own, ty) = declaration(param);
            Param {
                name: rules::parameter_name(&name, own),
                ty: ty.unwrap_or_default(),
                len: param.attribute("len").map(str::to_owned),
            }
        });
        let params = params.collect();
        let text = |node: Node| node.descendants().filter(Node::is_text).filter_map(|n| n.text()).collect::<String>();
        let list = Vec::from_iter(children(node, "param").map(text)).join(", ");
        let head: String = children(node, "proto").map(text).collect();
        let prototype = format!("{head}({})", if list.is_empty() { "void" } else { &list });
        let alias = children(node, "alias").next().map(name_attribute).or_else(|| rules::unlisted_alias(&name));
        self.commands.insert(name, Command { prototype, params, result, alias, ..Command::default() });
    }

    fn add_version(&mut self, feature: Node) {
        let es = match feature.attribute("api") {
            Some("gl") => false,
            Some("gles2") => true,
            Some("gles1") => {
                let calls = children(feature, "require").flat_map(|list| children(list, "command"));
                return calls.for_each(|node| self.command(node).in_es1 = true);
            }
            _ => return,
        };
        let version = feature.attribute("number").unwrap_or_default().replace('.', "").parse().expect("a version");
        for list in children(feature, "require") {
            self.core_enums.extend(children(list, "enum").map(name_attribute));
            for node in children(list, "command") {
                let command = self.command(node);
                let first = if es { &mut command.es } else { &mut command.gl };
                let is_new = *first == 0;
                if is_new {
                    *first = version;
                }
                match list.attribute("profile") {
                    Some("compatibility") if is_new => command.removed_from_core = true,
                    // A version that lists a removed call again brings it back, as 4.3 does glGetPointerv.
                    Some("core") | None if !es => command.removed_from_core = false,
                    _ => {}
                }
            }
        }
        for node in children(feature, "remove").flat_map(|list| children(list, "command")) {
            self.command(node).removed_from_core = true;
        }
    }
}
