//! Emits the exported functions. Each packs its arguments into words for the one dispatcher, which reaches the
//! handler through a thunk that unpacks them. Display lists replay through the same thunks.

use super::direct_access::{self, Derivation};
use super::registry::{Command, Param, Registry};
use super::scan::{Handler, Sources};
use super::{key, rules, snake_case};
use std::collections::{BTreeMap, BTreeSet};

/// The numbers in a call's name: (3, 1) for glVertex3f and glTexImage3D, (2, 4) for glUniformMatrix2x4fv.
fn shape(name: &str) -> (u32, u32) {
    let stem = name.replace("64", "");
    let mut digits = stem.chars().filter_map(|c| c.to_digit(10));
    let columns = digits.next().unwrap_or(1);
    (columns, digits.next().unwrap_or(if name.contains("UniformMatrix") { columns } else { 1 }))
}

/// The argument list of `handler`, in terms of the unpacked parameters `a0`, `a1` and so on.
fn bind(name: &str, params: &[Param], handler: &Handler, prologue: &mut String) -> String {
    let misfit = || -> ! {
        let expected: Vec<_> = params.iter().map(|p| format!("{}: {}", snake_case(&p.name), p.ty)).collect();
        panic!("{} does not fit {name}({})", handler.path, expected.join(", "))
    };
    let by_name = |wanted: &str| params.iter().position(|param| key(&param.name) == key(wanted));
    let optional = handler.params.iter().filter(|(_, ty)| ty.starts_with("Option<"));
    let optional: Vec<usize> = optional.filter_map(|(wanted, _)| by_name(wanted)).collect();
    let mut rest = (0..params.len()).filter(|i| !optional.contains(i)).peekable();
    let value = |i: usize, ty: &str| {
        let widens =
            (ty.contains("f64") || ty.contains("GLdouble")) && params[i].ty != "f64" || params[i].ty == "Fixed";
        if widens && !params[i].is_pointer() { format!("a{i}.into()") } else { format!("a{i}") }
    };
    let mut arguments = String::from("ctx");
    for (wanted, ty) in &handler.params {
        let argument = if ty == "Variant" {
            let (columns, rows) = shape(name);
            let has = |marks: &[&str]| marks.iter().any(|mark| name.contains(mark));
            let (normalized, integer) = (has(&["4N"]), has(&["AttribI", "ParameterI"]) && !has(&["Indexed"]));
            format!(
                "Variant {{ name: {name:?}, columns: {columns}, rows: {rows}, normalized: {normalized}, \
                 integer: {integer}, long: {} }}",
                has(&["AttribL"])
            )
        } else if ty.starts_with("Option<") {
            by_name(wanted).map_or("None".to_owned(), |i| format!("Some({})", value(i, ty)))
        } else if ty.starts_with("Values<") {
            let first = rest.next().unwrap_or_else(|| misfit());
            if params[first].is_pointer() {
                let len = params[first].len.as_deref().and_then(|len| len.parse().ok()).unwrap_or(shape(name).0);
                format!("Values::from_pointer(a{first}, {len})")
            } else {
                let mut run = format!("a{first}");
                while let Some(i) = rest.next_if(|&i| params[i].ty == params[first].ty) {
                    run += &format!(", a{i}");
                }
                *prologue += &format!("let values{first} = [{run}]; ");
                format!("Values::from_scalars(&values{first})")
            }
        } else {
            value(rest.next().unwrap_or_else(|| misfit()), ty)
        };
        arguments += &format!(", {argument}");
    }
    if rest.next().is_some() {
        misfit();
    }
    arguments
}

/// Whether a thunk runs its call, or puts it in a display list.
#[derive(Clone, Copy)]
enum Purpose {
    Run,
    Compile,
}

/// `name` is the classic call's, if there is a `derivation`.
fn thunk(
    name: &str,
    command: &Command,
    handler: Option<&Handler>,
    derivation: Option<&Derivation>,
    purpose: Purpose,
) -> String {
    let Some(handler) = handler else { return "None".to_owned() };
    let (mut prologue, mut params) = (String::new(), Vec::new());
    for (position, param) in command.params.iter().enumerate() {
        if derivation.is_some_and(|derivation| derivation.taken.contains(&position)) {
            continue;
        }
        // The gl*Offset calls give as a number what the gl*Pointer calls give as a pointer.
        let is_pointer = name.ends_with("Pointer") && param.name == "offset";
        let ty = if is_pointer { "In<u8>" } else { &param.ty };
        prologue += &format!("let a{} = w.get::<{ty}>({position}); ", params.len());
        params.push(Param { ty: ty.to_owned(), ..param.clone() });
    }
    let words = if command.params.is_empty() { "_" } else { "w" };
    let mut call = format!("{}({})", handler.path, bind(name, &params, handler, &mut prologue));
    let method = match purpose {
        Purpose::Run => "during",
        Purpose::Compile => "during_replay_of",
    };
    for selector in derivation.iter().flat_map(|derivation| derivation.selectors.iter().rev()) {
        call = format!("{selector}.{method}(ctx, &mut |ctx| {call})");
    }
    let inline = if rules::is_hot(name) { "#[inline(always)] " } else { "" };
    format!("Some({inline}|ctx, {words}| {{ {prologue}{call}.map(Word::into_word) }})")
}

/// How much memory a display list must copy from behind each pointer of a call.
fn extents(name: &str, command: &Command) -> String {
    let index = |wanted: &str| command.params.iter().position(|param| param.name == wanted);
    let (columns, rows) = shape(name);
    let extent = |(i, param): (usize, &Param)| {
        let element = param.ty.strip_prefix("In<")?.strip_suffix('>')?;
        let len = param.len.as_deref().unwrap_or_default();
        let (first, factor) = len.split_once('*').map_or((len, "1"), |parts| parts);
        let count = match (index("count"), index("pname"), index(first)) {
            (Some(count), ..) if name.contains("Uniform") => format!("Count::Times({count}, {})", columns * rows),
            (.., Some(count)) if name.starts_with("glVertexAttribs") => format!("Count::Times({count}, {columns})"),
            _ if len.parse::<u32>().is_ok() => format!("Count::Fixed({len})"),
            (.., Some(count)) => format!("Count::Times({count}, {factor})"),
            (_, Some(pname), _) => format!("Count::OfParameter({pname})"),
            _ if name.starts_with("glClearBuffer") => "Count::OfParameter(0)".to_owned(),
            (Some(count), ..) if name.starts_with("glBind") => format!("Count::Times({count}, 1)"),
            (Some(count), ..) if name.ends_with("Arrayv") => {
                format!("Count::Times({count}, {})", if name.contains("Depth") { 2 } else { 4 })
            }
            _ => "Count::Unknown".to_owned(),
        };
        Some(format!("Extent {{ argument: {i}, element_size: size_of::<{element}>() as u8, count: {count} }},"))
    };
    command.params.iter().enumerate().filter_map(extent).collect()
}

fn export(name: &str, command: &Command, id: usize) -> String {
    // Any byte is a valid GLboolean, but not a valid bool.
    let c_type = |ty: &str| if ty == "bool" { "u8".to_owned() } else { ty.to_owned() };
    let params = command.params.iter().enumerate().map(|(i, param)| format!("a{i}: {},", c_type(&param.ty)));
    let words: String = (0..command.params.len()).map(|i| format!("a{i}.into_word(),")).collect();
    let dispatch = if rules::is_hot(name) { "dispatch_inline(||" } else { "dispatch(" };
    let call = format!("unsafe {{ {dispatch} {id}, &[{words}]) }}");
    let body = match command.result.as_deref() {
        None => format!("{{ {call}; }}"),
        Some("u64") => format!("-> u64 {{ {call} }}"),
        Some(ty) if ty.ends_with('>') => format!("-> *mut u8 {{ ({call}) as _ }}"),
        Some(ty) => format!("-> {} {{ ({call}) as _ }}", c_type(ty)),
    };
    format!("#[unsafe(no_mangle)] unsafe extern \"C\" fn {name}({}) {body}\n", params.collect::<String>())
}

pub fn generate(registry: &Registry, sources: &Sources) -> String {
    let derive =
        |name: &str| direct_access::derive(name, &registry.commands[name], |call| sources.handler(call).is_some());
    let mut groups: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
    for (name, command) in &registry.commands {
        let alias = command.alias.as_deref().filter(|alias| registry.commands.contains_key(*alias));
        let stands_alone = sources.handler(name).is_some() || derive(name).is_some();
        groups.entry(alias.filter(|_| !stands_alone).unwrap_or(name)).or_default().push(name);
    }
    let (mut exports, mut rows, mut count) = (String::new(), String::new(), 0);
    let mut foreign: BTreeMap<&str, BTreeSet<&str>> = BTreeMap::new();
    for (name, members) in groups {
        let command = &registry.commands[name];
        let twin = || rules::twins(name).iter().find_map(|twin| sources.handler(twin)).filter(|_| command.in_es1);
        let derivation = derive(name);
        let classic = derivation.as_ref().map_or(name, |derivation| &derivation.classic);
        let handler = sources.handler(classic).or_else(twin);
        let extensions = members.iter().flat_map(|member| &registry.commands[*member].extensions);
        let extensions: BTreeSet<&str> = extensions.map(String::as_str).collect();
        if handler.is_none() && command.gl == 0 && command.es == 0 {
            // Programs link against these though they call them only where the extension is reported.
            for member in members {
                exports += &format!(
                    "#[unsafe(no_mangle)] extern \"C\" fn {member}() -> usize {{ unsupported({member:?}) }}\n"
                );
            }
            for extension in extensions {
                foreign.entry(extension).or_default().insert(name);
            }
            continue;
        }
        exports.extend(members.iter().map(|member| export(member, &registry.commands[*member], count)));
        let listable = rules::is_listable(name) && rules::is_listable(classic) && command.result.is_none();
        rows += &format!(
            "Command {{ name: {name:?}, gl: {}, es: {}, in_es1: {}, removed_from_core: {}, extensions: {:?}, listable: {listable}, \
             class: Class::{}, computes: {}, survives_loss: {}, failure: {}, extents: &[{}], run: {}, compile: {} }},\n",
            command.gl,
            command.es,
            command.in_es1,
            registry.commands.get(classic).is_some_and(|classic| classic.removed_from_core),
            Vec::from_iter(extensions).join(" "),
            rules::class(classic),
            rules::computes(classic),
            rules::survives_loss(name),
            rules::failure_value(name),
            if listable { extents(name, command) } else { String::new() },
            thunk(classic, command, handler, derivation.as_ref(), Purpose::Run),
            thunk(classic, command, sources.compiler(classic), derivation.as_ref(), Purpose::Compile),
        );
        count += 1;
    }
    let addresses: String = registry.commands.keys().map(|name| format!("Address({name} as _),")).collect();
    let (mut names, mut ends) = (String::new(), Vec::new());
    for name in registry.commands.keys() {
        names += name;
        ends.push(names.len());
    }
    format!(
        "{exports}pub(super) static COMMANDS: [Command; {count}] = [\n{rows}];\n\
         static NAMES: &str = {names:?};\nstatic NAME_ENDS: &[u32] = &{ends:?};\n\
         static ADDRESSES: &[Address] = &[{addresses}];\n\
         #[cfg(test)] static UNSERVED_EXTENSIONS: &[(&str, &str)] = &{:?};\n",
        Vec::from_iter(foreign.into_iter().map(|(extension, calls)| (extension, Vec::from_iter(calls).join(" "))))
    )
}
