//! Checks an assembly program and writes it as GLSL, in one pass.

use super::bindings::{self, Parameter};
use super::tokens::{Parsed, Tokens};
use super::{Counts, LIMITS, Target};
use crate::gl::limits::MAX_TEXTURE_IMAGE_UNITS;
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

/// A name, the one target that has it if not both, its operands, and its result in terms of `a`, `b` and `c`.
/// An operand is a `v`ector, a `s`calar, an e`x`tended swizzle or a `t`exture.
const INSTRUCTIONS: &[(&str, Option<Target>, &str, &str)] = &[
    ("ABS", None, "v", "abs(a)"),
    ("ADD", None, "vv", "a + b"),
    ("ARL", Some(Target::Vertex), "s", "floor(a)"),
    ("CMP", Some(Target::Fragment), "vvv", "mix(c, b, lessThan(a, vec4(0)))"),
    ("COS", Some(Target::Fragment), "s", "cos(a)"),
    ("DP3", None, "vv", "dot(a.xyz, b.xyz)"),
    ("DP4", None, "vv", "dot(a, b)"),
    ("DPH", None, "vv", "dot(a.xyz, b.xyz) + b.w"),
    ("DST", None, "vv", "1, a.y * b.y, a.z, b.w"),
    ("EX2", None, "s", "exp2(a)"),
    ("EXP", Some(Target::Vertex), "s", "exp2(floor(a.x)), fract(a.x), exp2(a.x), 1"),
    ("FLR", None, "v", "floor(a)"),
    ("FRC", None, "v", "fract(a)"),
    ("KIL", Some(Target::Fragment), "v", ""),
    ("LG2", None, "s", "log2(a)"),
    ("LIT", None, "v", "1, max(a.x, 0.0), a.x > 0.0 ? power(max(a.y, 0.0), clamp(a.w, -128.0, 128.0)) : 0.0, 1"),
    (
        "LOG",
        Some(Target::Vertex),
        "s",
        "floor(log2(abs(a.x))), abs(a.x) / exp2(floor(log2(abs(a.x)))), log2(abs(a.x)), 1",
    ),
    ("LRP", Some(Target::Fragment), "vvv", "a * b + (1.0 - a) * c"),
    ("MAD", None, "vvv", "a * b + c"),
    ("MAX", None, "vv", "max(a, b)"),
    ("MIN", None, "vv", "min(a, b)"),
    ("MOV", None, "v", "a"),
    ("MUL", None, "vv", "a * b"),
    ("POW", None, "ss", "power(a.x, b.x)"),
    ("RCP", None, "s", "1.0 / a"),
    ("RSQ", None, "s", "inversesqrt(abs(a))"),
    ("SCS", Some(Target::Fragment), "s", "cos(a.x), sin(a.x), 0, 1"),
    ("SGE", None, "vv", "greaterThanEqual(a, b)"),
    ("SIN", Some(Target::Fragment), "s", "sin(a)"),
    ("SLT", None, "vv", "lessThan(a, b)"),
    ("SUB", None, "vv", "a - b"),
    ("SWZ", None, "x", "a"),
    ("TEX", Some(Target::Fragment), "vt", "LOOKUP(a, 0.0)"),
    ("TXB", Some(Target::Fragment), "vt", "LOOKUP(a, a.w)"),
    ("TXP", Some(Target::Fragment), "vt", "LOOKUP(a / a.w, 0.0)"),
    ("XPD", None, "vv", "cross(a.xyz, b.xyz), 1"),
];

/// A target, its sampler type, and the lookup at `a` with `bias`.
const TEXTURES: &[(&str, &str, &str)] = &[
    ("1D", "sampler1D", "texture(#, a.x, bias)"),
    ("2D", "sampler2D", "texture(#, a.xy, bias)"),
    ("3D", "sampler3D", "texture(#, a.xyz, bias)"),
    ("CUBE", "samplerCube", "texture(#, a.xyz, bias)"),
    ("RECT", "sampler2DRect", "texture(#, a.xy)"),
    ("SHADOW1D", "sampler1DShadow", "shadow1D(#, a.xyz, bias)"),
    ("SHADOW2D", "sampler2DShadow", "shadow2D(#, a.xyz, bias)"),
    ("SHADOWRECT", "sampler2DRectShadow", "shadow2DRect(#, a.xyz)"),
];

/// An option, its target, and a group of which a program may name only one.
const OPTIONS: &[(&str, Target, &str)] = &[
    ("ARB_position_invariant", Target::Vertex, "invariant"),
    ("ARB_precision_hint_fastest", Target::Fragment, "precision"),
    ("ARB_precision_hint_nicest", Target::Fragment, "precision"),
    ("ARB_fog_linear", Target::Fragment, "fog"),
    ("ARB_fog_exp", Target::Fragment, "fog"),
    ("ARB_fog_exp2", Target::Fragment, "fog"),
    ("ARB_draw_buffers", Target::Fragment, "buffers"),
    ("ATI_draw_buffers", Target::Fragment, "buffers"),
    ("ARB_fragment_program_shadow", Target::Fragment, "shadow"),
    ("ARB_fragment_coord_origin_upper_left", Target::Fragment, "origin_upper_left"),
    ("ARB_fragment_coord_pixel_center_integer", Target::Fragment, "pixel_center_integer"),
];

/// By generic attribute, the conventional one that a program may not use together with it.
const ALIASES: [&str; 6] =
    ["gl_Vertex", "", "vec4(gl_Normal, 1)", "gl_Color", "gl_SecondaryColor", "vec4(gl_FogCoord, 0, 0, 1)"];

#[derive(Clone)]
enum Symbol {
    /// Each of these four holds its name in GLSL.
    Input(String),
    Temporary(String),
    Output(String),
    Address(String),
    Array(Range<usize>),
}

pub struct Translation {
    pub glsl: String,
    /// What the uniform array `parameters` holds.
    pub parameters: Vec<Parameter>,
    pub counts: Counts,
}

struct Translator<'a> {
    tokens: Tokens<'a>,
    target: Target,
    options: BTreeMap<&'static str, &'static str>,
    symbols: FxHashMap<&'a str, Symbol>,
    parameters: Vec<Parameter>,
    /// The arrays that an address register indexes, by their start, and what they bind.
    addressed_arrays: BTreeSet<usize>,
    addressed: Vec<Parameter>,
    inputs: BTreeSet<String>,
    outputs: Vec<String>,
    textures: BTreeMap<usize, usize>,
    counts: Counts,
    body: String,
}

impl<'a> Translator<'a> {
    fn instruction_named(&self, word: &str) -> Option<(&'static str, &'static str, &'static str)> {
        let name =
            word.strip_suffix("_SAT").filter(|&name| self.target == Target::Fragment && name != "KIL").unwrap_or(word);
        let row = INSTRUCTIONS.iter().find(|row| row.0 == name && row.1.is_none_or(|target| target == self.target))?;
        Some((row.0, row.2, row.3))
    }

    fn new_name(&mut self) -> Parsed<&'a str> {
        let name = self.tokens.peek();
        let own: &[&str] =
            if self.target == Target::Vertex { &["ADDRESS", "vertex"] } else { &["fragment", "texture"] };
        let common = ["ALIAS", "ATTRIB", "END", "OPTION", "OUTPUT", "PARAM", "TEMP", "program", "result", "state"];
        let is_reserved = own.contains(&name) || common.contains(&name) || self.instruction_named(name).is_some();
        self.tokens.require(!is_reserved && !self.symbols.contains_key(name), "the name is reserved or in use")?;
        self.tokens.name()
    }

    fn symbol(&mut self) -> Parsed<Symbol> {
        let Some(symbol) = self.symbols.get(self.tokens.peek()).cloned() else {
            return self.tokens.fail("the name is not declared");
        };
        self.tokens.take();
        Ok(symbol)
    }

    fn attribute(&mut self) -> Parsed<String> {
        let input = bindings::attribute(&mut self.tokens, self.target)?;
        self.inputs.insert(input.clone());
        let uses_both = |index: usize| {
            let conventional = index.checked_sub(8).map(|unit| format!("gl_MultiTexCoord{unit}"));
            let conventional = conventional.as_deref().or(ALIASES.get(index).copied()).unwrap_or_default();
            self.inputs.contains(conventional) && self.inputs.contains(&format!("attribute{index}"))
        };
        self.tokens.require(!(0..16).any(uses_both), "a generic attribute is used beside the one that it may alias")?;
        Ok(input)
    }

    fn output(&mut self) -> Parsed<String> {
        let mut ahead = self.tokens;
        let has_index = ahead.eat("result") && ahead.eat_member("color") && ahead.eat("[");
        ahead.require(
            !has_index || self.options.contains_key("buffers"),
            "an index needs the option ARB_draw_buffers",
        )?;
        let output = bindings::result(&mut self.tokens, self.target)?;
        let is_fixed = output == "gl_Position" && self.options.contains_key("invariant");
        self.tokens.require(!is_fixed, "a position-invariant program has no position to write")?;
        let index = self.outputs.iter().position(|known| *known == output).unwrap_or(self.outputs.len());
        self.outputs.extend((index == self.outputs.len()).then_some(output));
        Ok(format!("output{index}"))
    }

    /// Constants go into the text, where the compiler can fold them.
    fn parameter_at(&self, index: usize) -> String {
        match self.parameters[index] {
            Parameter::Constant(vector) => {
                let [x, y, z, w] = vector.map(f32::to_bits);
                format!("uintBitsToFloat(uvec4({x}u, {y}u, {z}u, {w}u))")
            }
            _ => format!("parameters[{index}]"),
        }
    }

    fn add_parameters(&mut self, allows_several: bool) -> Parsed {
        self.parameters.extend(bindings::parameters(&mut self.tokens, self.target, allows_several)?);
        self.tokens.require(self.parameters.len() <= LIMITS.parameters, "there are too many parameters")
    }

    fn single_parameter(&mut self) -> Parsed<String> {
        let parameter = bindings::parameters(&mut self.tokens, self.target, false)?.remove(0);
        let index = self.parameters.iter().position(|known| *known == parameter).unwrap_or(self.parameters.len());
        self.parameters.extend((index == self.parameters.len()).then_some(parameter));
        self.tokens
            .require(index < LIMITS.parameters, "there are too many parameters")
            .map(|()| self.parameter_at(index))
    }

    fn parameter_array(&mut self) -> Parsed<Symbol> {
        let size = (self.tokens.peek() != "]").then(|| self.tokens.integer(LIMITS.parameters + 1)).transpose()?;
        ["]", "=", "{"].into_iter().try_for_each(|token| self.tokens.expect(token))?;
        let start = self.parameters.len();
        self.add_parameters(true)?;
        while self.tokens.eat(",") {
            self.add_parameters(true)?;
        }
        let range = start..self.parameters.len();
        self.tokens.require(size.is_none_or(|size| size == range.len()), "the array's size is not the one declared")?;
        self.tokens.expect("}").and(Ok(Symbol::Array(range)))
    }

    fn declaration(&mut self, keyword: &str) -> Parsed {
        let name = self.new_name()?;
        let symbol = match keyword {
            "TEMP" | "ADDRESS" => {
                let is_address = keyword == "ADDRESS";
                *(if is_address { &mut self.counts.address_registers } else { &mut self.counts.temporaries }) += 1;
                self.tokens.require(self.counts.is_within(&LIMITS), "there are too many registers")?;
                let variable = format!("register{}", self.symbols.len());
                self.body += &format!("vec4 {variable} = vec4(0);\n");
                if is_address { Symbol::Address(variable) } else { Symbol::Temporary(variable) }
            }
            "PARAM" if self.tokens.eat("[") => self.parameter_array()?,
            _ => {
                self.tokens.expect("=")?;
                match keyword {
                    "PARAM" => Symbol::Input(self.single_parameter()?),
                    "ATTRIB" => Symbol::Input(self.attribute()?),
                    "OUTPUT" => Symbol::Output(self.output()?),
                    _ => self.symbol()?,
                }
            }
        };
        self.symbols.insert(name, symbol);
        Ok(())
    }

    fn address(&mut self) -> Parsed<String> {
        let Symbol::Address(address) = self.symbol()? else { return self.tokens.fail("expected an address register") };
        let has_component = self.tokens.eat_member("x");
        self.tokens.require(has_component, "expected `.x`").and(Ok(address))
    }

    fn element(&mut self, array: Range<usize>) -> Parsed<String> {
        self.tokens.expect("[")?;
        let element = if self.tokens.is_at_number() {
            let index = self.tokens.integer(array.len())?;
            self.parameter_at(array.start + index)
        } else {
            let new = if self.addressed_arrays.insert(array.start) { &self.parameters[array.clone()] } else { &[] };
            for parameter in new.iter().filter(|parameter| !matches!(parameter, Parameter::Constant(_))) {
                self.tokens
                    .require(!self.addressed.contains(parameter), "a binding is twice in arrays that are addressed")?;
                self.addressed.push(parameter.clone());
            }
            let (address, sign) = (self.address()?, self.tokens.peek());
            let has_offset = self.tokens.eat("+") || self.tokens.eat("-");
            let offset =
                if has_offset { format!("{sign} {}", self.tokens.integer(LIMITS.parameters)?) } else { String::new() };
            format!("parameters[{} + int({address}.x) {offset}]", array.start)
        };
        self.tokens.expect("]").and(Ok(element))
    }

    fn source(&mut self) -> Parsed<String> {
        match self.tokens.peek() {
            word if self.symbols.contains_key(word) => match self.symbol()? {
                Symbol::Input(text) | Symbol::Temporary(text) => Ok(text),
                Symbol::Array(array) => self.element(array),
                _ => self.tokens.fail("results and address registers cannot be read"),
            },
            "vertex" | "fragment" => self.attribute(),
            word if matches!(word, "program" | "state" | "{") || self.tokens.is_at_number() => self.single_parameter(),
            _ => self.tokens.fail("expected a declared name or a binding"),
        }
    }

    /// Letters of one set, as `x` to `w`.
    fn components(&self, letters: &str) -> Parsed<String> {
        let sets = if self.target == Target::Vertex { &["xyzw"][..] } else { &["xyzw", "rgba"] };
        let in_set = |set: &&str| letters.chars().map(|letter| "xyzw".chars().nth(set.find(letter)?)).collect();
        sets.iter().find_map(in_set).map_or_else(|| self.tokens.fail("the components are not valid"), Ok)
    }

    fn suffix(&mut self) -> Parsed<Option<String>> {
        self.tokens.eat(".").then(|| self.tokens.name().and_then(|letters| self.components(letters))).transpose()
    }

    fn operand(&mut self, is_scalar: bool) -> Parsed<String> {
        let sign = if self.tokens.is_negated() { "-" } else { "" };
        let (source, swizzle) = (self.source()?, self.suffix()?.unwrap_or("xyzw".to_owned()));
        self.tokens
            .require(swizzle.len() == 1 || (swizzle.len() == 4 && !is_scalar), "the swizzle has the wrong length")?;
        Ok(format!("{sign}vec4({source}.{swizzle})"))
    }

    fn extended_swizzle(&mut self) -> Parsed<String> {
        let (source, mut parts, mut letters) = (self.source()?, Vec::new(), String::new());
        for _ in 0..4 {
            self.tokens.expect(",")?;
            let (sign, selector) = (if self.tokens.is_negated() { "-" } else { "" }, self.tokens.take());
            self.tokens.require(selector.len() == 1, "expected 0, 1 or a component")?;
            parts.push(if matches!(selector, "0" | "1") {
                format!("{sign}{selector}.0")
            } else {
                letters += selector;
                format!("{sign}{source}.{}", &self.components(&letters)?[letters.len() - 1..])
            });
        }
        Ok(format!("vec4({})", parts.join(", ")))
    }

    fn texture_unit(&mut self) -> Parsed<usize> {
        self.tokens.expect("texture")?;
        let unit = self.tokens.index(MAX_TEXTURE_IMAGE_UNITS as usize)?.unwrap_or(0);
        self.tokens.expect(",")?;
        let name = self.tokens.peek();
        let exists = !name.starts_with("SHADOW") || self.options.contains_key("shadow");
        let Some(kind) = TEXTURES.iter().position(|row| row.0 == name && exists) else {
            return self.tokens.fail("expected a texture target");
        };
        self.tokens
            .require(*self.textures.entry(unit).or_insert(kind) == kind, "the unit is used with another target")?;
        self.tokens.take();
        Ok(unit)
    }

    /// The variable and the write mask.
    fn destination(&mut self, is_address: bool) -> Parsed<(String, String)> {
        if is_address {
            return Ok((self.address()?, "x".to_owned()));
        }
        let symbol = if self.tokens.peek() == "result" { Symbol::Output(self.output()?) } else { self.symbol()? };
        let (Symbol::Output(variable) | Symbol::Temporary(variable)) = symbol else {
            return self.tokens.fail("only temporaries and results can be written");
        };
        let mask = self.suffix()?.unwrap_or("xyzw".to_owned());
        let is_ordered = mask.chars().map(|letter| "xyzw".find(letter)).is_sorted_by(|a, b| a < b);
        self.tokens.require(is_ordered, "the write mask is out of order").and(Ok((variable, mask)))
    }

    fn instruction(&mut self) -> Parsed {
        let Some((name, operands, formula)) = self.instruction_named(self.tokens.peek()) else {
            return self.tokens.fail("expected an instruction, a declaration or END");
        };
        let saturates = self.tokens.take() != name;
        self.counts.instructions += 1;
        self.counts.texture_instructions += usize::from(operands == "vt" || name == "KIL");
        self.tokens.require(self.counts.is_within(&LIMITS), "there are too many instructions")?;
        if name == "KIL" {
            let value = self.operand(false)?;
            self.body += &format!("if (any(lessThan({value}, vec4(0)))) discard;\n");
            return Ok(());
        }
        let ((variable, mask), mut value, mut text) =
            (self.destination(name == "ARL")?, format!("vec4({formula})"), String::new());
        for (kind, letter) in operands.chars().zip('a'..) {
            self.tokens.expect(",")?;
            match kind {
                't' => value = value.replace("LOOKUP", &format!("lookup{}", self.texture_unit()?)),
                'x' => text += &format!("vec4 {letter} = {}; ", self.extended_swizzle()?),
                _ => text += &format!("vec4 {letter} = {}; ", self.operand(kind == 's')?),
            }
        }
        let value = if saturates { format!("clamp({value}, 0.0, 1.0)") } else { value };
        self.body += &format!("{{ {text}{variable}.{mask} = {value}.{mask}; }}\n");
        Ok(())
    }

    fn option(&mut self) -> Parsed {
        let row = OPTIONS.iter().find(|row| row.0 == self.tokens.peek() && row.1 == self.target);
        let Some(&(name, _, group)) = row else { return self.tokens.fail("there is no such option") };
        self.tokens.require(
            *self.options.entry(group).or_insert(name) == name || group == "buffers",
            "the option conflicts with another",
        )?;
        self.tokens.take();
        self.tokens.expect(";")
    }

    fn statement(&mut self) -> Parsed {
        match self.tokens.peek() {
            keyword @ ("TEMP" | "ADDRESS") if keyword == "TEMP" || self.target == Target::Vertex => {
                let mut separator = keyword;
                while self.tokens.eat(separator) {
                    self.declaration(keyword)?;
                    separator = ",";
                }
            }
            "ALIAS" | "ATTRIB" | "OUTPUT" | "PARAM" => {
                let keyword = self.tokens.take();
                self.declaration(keyword)?;
            }
            _ => self.instruction()?,
        }
        self.tokens.expect(";")
    }

    fn declarations(&self) -> String {
        let mut text =
            format!("#version 450 compatibility\nuniform vec4 parameters[{}];\n", self.parameters.len().max(1));
        text += "float power(float base, float exponent) { return exponent == 0.0 ? 1.0 : pow(base, exponent); }\n";
        for index in self.inputs.iter().filter_map(|input| input.strip_prefix("attribute")) {
            text += &format!("layout(location = {index}) in vec4 attribute{index};\n");
        }
        for (unit, &kind) in &self.textures {
            let (sampler, lookup) = (TEXTURES[kind].1, TEXTURES[kind].2.replace('#', &format!("texture{unit}_")));
            text += &format!("layout(binding = {unit}) uniform {sampler} texture{unit}_;\n");
            text += &format!("vec4 lookup{unit}(vec4 a, float bias) {{ return {lookup}; }}\n");
        }
        let layout =
            Vec::from_iter(self.options.iter().filter(|option| option.1.contains("_coord_")).map(|option| *option.0));
        if !layout.is_empty() {
            text += &format!("layout({}) in vec4 gl_FragCoord;\n", layout.join(", "));
        }
        text
    }

    fn glsl(&self) -> String {
        let mut text = self.declarations() + "void main() {\n";
        text.extend((0..self.outputs.len()).map(|index| format!("vec4 output{index} = vec4(0, 0, 0, 1);\n")));
        text += &self.body;
        if self.options.contains_key("invariant") {
            text += "gl_Position = ftransform();\ngl_ClipVertex = gl_ModelViewMatrix * gl_Vertex;\n";
        }
        for (index, output) in self.outputs.iter().enumerate() {
            let (mut variable, component) = output.split_at(output.find('.').unwrap_or(output.len()));
            if let Some(fog) = self.options.get("fog").filter(|_| variable.starts_with("gl_FragData")) {
                let factor = match *fog {
                    "ARB_fog_linear" => "(gl_Fog.end - gl_FogFragCoord) * gl_Fog.scale",
                    "ARB_fog_exp" => "exp(-gl_Fog.density * gl_FogFragCoord)",
                    _ => "exp(-gl_Fog.density * gl_Fog.density * gl_FogFragCoord * gl_FogFragCoord)",
                };
                let color = format!("clamp(output{index}.rgb, 0.0, 1.0)");
                text += &format!("output{index}.rgb = mix(gl_Fog.color.rgb, {color}, clamp({factor}, 0.0, 1.0));\n");
            }
            if variable == "gl_FragData[0]" && !self.options.contains_key("buffers") {
                variable = "gl_FragColor";
            }
            text += &format!("{variable} = output{index}{component};\n");
        }
        text + "}\n"
    }
}

pub fn translate(text: &[u8], target: Target) -> Parsed<Translation> {
    let header = if target == Target::Vertex { "!!ARBvp1.0" } else { "!!ARBfp1.0" };
    Tokens::new(&[], 0).require(text.starts_with(header.as_bytes()), format_args!("expected `{header}`"))?;
    let mut translator = Translator {
        tokens: Tokens::new(text, header.len()),
        target,
        options: BTreeMap::new(),
        symbols: FxHashMap::default(),
        parameters: Vec::new(),
        addressed_arrays: BTreeSet::new(),
        addressed: Vec::new(),
        inputs: BTreeSet::new(),
        outputs: Vec::new(),
        textures: BTreeMap::new(),
        counts: Counts::default(),
        body: String::new(),
    };
    while translator.tokens.eat("OPTION") {
        translator.option()?;
    }
    while translator.tokens.peek() != "END" {
        translator.statement()?;
    }
    let counts =
        Counts { parameters: translator.parameters.len(), attributes: translator.inputs.len(), ..translator.counts };
    Ok(Translation { glsl: translator.glsl(), parameters: translator.parameters, counts })
}
