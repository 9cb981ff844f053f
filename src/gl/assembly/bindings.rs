//! What a program's names can stand for: attributes, results, and the parameters that are filled in before a draw.

use super::tokens::{Parsed, Tokens};
use super::{MAX_PARAMETERS, Target};
use crate::gl::compat::UNITS;
use crate::gl::compat::lighting::LIGHTS;
use crate::gl::compat::matrix::{PROGRAM_MATRICES, in_form};
use crate::gl::compat::shader::uniforms::BuiltIn;
use crate::gl::prelude::*;

const BOTH: &[Target] = &[Target::Vertex, Target::Fragment];
const VERTEX: &[Target] = &[Target::Vertex];
const FRAGMENT: &[Target] = &[Target::Fragment];

/// A path, the programs that have it, the limit of its index, and its meaning in GLSL.
///
/// In a path `[]` is an index, `[?]` an optional one, `face` an optional `front` or `back`, and `kind` an optional
/// `primary` or `secondary`. In the meaning `#`, `@` and `%` stand for those three.
type Row = (&'static str, &'static [Target], usize, &'static str);

const ATTRIBUTES: &[Row] = &[
    ("position", VERTEX, 0, "gl_Vertex"),
    ("normal", VERTEX, 0, "vec4(gl_Normal, 1)"),
    ("fogcoord", VERTEX, 0, "vec4(gl_FogCoord, 0, 0, 1)"),
    ("texcoord[?]", VERTEX, UNITS, "gl_MultiTexCoord#"),
    ("attrib[]", VERTEX, limits::MAX_VERTEX_ATTRIBS as usize, "attribute#"),
    ("color.kind", BOTH, 0, "gl_%Color"),
    ("position", FRAGMENT, 0, "gl_FragCoord"),
    ("fogcoord", FRAGMENT, 0, "vec4(gl_FogFragCoord, 0, 0, 1)"),
    ("texcoord[?]", FRAGMENT, UNITS, "gl_TexCoord[#]"),
];

/// A meaning ends with the component that a scalar output takes.
const RESULTS: &[Row] = &[
    ("position", VERTEX, 0, "gl_Position"),
    ("color.face.kind", VERTEX, 0, "gl_@%Color"),
    ("fogcoord", VERTEX, 0, "gl_FogFragCoord.x"),
    ("pointsize", VERTEX, 0, "gl_PointSize.x"),
    ("texcoord[?]", VERTEX, UNITS, "gl_TexCoord[#]"),
    ("color[?]", FRAGMENT, limits::MAX_DRAW_BUFFERS as usize, "gl_FragData[#]"),
    ("depth", FRAGMENT, 0, "gl_FragDepth.z"),
];

/// A meaning lists built-in uniforms and digits, which fill the vector from the left, each from its own component on.
/// `~` repeats the stem of the first.
const STATE: &[Row] = &[
    ("material.face.ambient", BOTH, 0, "gl_@Material.ambient"),
    ("material.face.diffuse", BOTH, 0, "gl_@Material.diffuse"),
    ("material.face.specular", BOTH, 0, "gl_@Material.specular"),
    ("material.face.emission", BOTH, 0, "gl_@Material.emission"),
    ("material.face.shininess", BOTH, 0, "gl_@Material.shininess 0 0 1"),
    ("light[].ambient", BOTH, LIGHTS, "gl_LightSource[#].ambient"),
    ("light[].diffuse", BOTH, LIGHTS, "gl_LightSource[#].diffuse"),
    ("light[].specular", BOTH, LIGHTS, "gl_LightSource[#].specular"),
    ("light[].position", BOTH, LIGHTS, "gl_LightSource[#].position"),
    ("light[].half", BOTH, LIGHTS, "gl_LightSource[#].halfVector"),
    ("light[].spot.direction", BOTH, LIGHTS, "gl_LightSource[#].spotDirection _ _ ~spotCosCutoff"),
    (
        "light[].attenuation",
        BOTH,
        LIGHTS,
        "gl_LightSource[#].constantAttenuation ~linearAttenuation ~quadraticAttenuation ~spotExponent",
    ),
    ("lightmodel.ambient", BOTH, 0, "gl_LightModel.ambient"),
    ("lightmodel.face.scenecolor", BOTH, 0, "gl_@LightModelProduct.sceneColor"),
    ("lightprod[].face.ambient", BOTH, LIGHTS, "gl_@LightProduct[#].ambient"),
    ("lightprod[].face.diffuse", BOTH, LIGHTS, "gl_@LightProduct[#].diffuse"),
    ("lightprod[].face.specular", BOTH, LIGHTS, "gl_@LightProduct[#].specular"),
    ("texgen[?].eye.s", VERTEX, UNITS, "gl_EyePlaneS[#]"),
    ("texgen[?].eye.t", VERTEX, UNITS, "gl_EyePlaneT[#]"),
    ("texgen[?].eye.r", VERTEX, UNITS, "gl_EyePlaneR[#]"),
    ("texgen[?].eye.q", VERTEX, UNITS, "gl_EyePlaneQ[#]"),
    ("texgen[?].object.s", VERTEX, UNITS, "gl_ObjectPlaneS[#]"),
    ("texgen[?].object.t", VERTEX, UNITS, "gl_ObjectPlaneT[#]"),
    ("texgen[?].object.r", VERTEX, UNITS, "gl_ObjectPlaneR[#]"),
    ("texgen[?].object.q", VERTEX, UNITS, "gl_ObjectPlaneQ[#]"),
    ("texenv[?].color", FRAGMENT, UNITS, "gl_TextureEnvColor[#]"),
    ("fog.color", BOTH, 0, "gl_Fog.color"),
    ("fog.params", BOTH, 0, "gl_Fog.density ~start ~end ~scale"),
    ("clip[].plane", VERTEX, limits::MAX_CLIP_DISTANCES as usize, "gl_ClipPlane[#]"),
    ("point.size", VERTEX, 0, "gl_Point.size ~sizeMin ~sizeMax ~fadeThresholdSize"),
    (
        "point.attenuation",
        VERTEX,
        0,
        "gl_Point.distanceConstantAttenuation ~distanceLinearAttenuation ~distanceQuadraticAttenuation 1",
    ),
    ("depth.range", FRAGMENT, 0, "gl_DepthRange.near ~far ~diff 1"),
];

const MATRICES: &[Row] = &[
    ("modelview[?]", BOTH, 1, "modelview"),
    ("projection", BOTH, 0, "projection"),
    ("mvp", BOTH, 0, "mvp"),
    ("texture[?]", BOTH, UNITS, "texture#"),
    ("program[]", BOTH, PROGRAM_MATRICES, "program#"),
];

fn follow(tokens: &mut Tokens, &(path, _, limit, meaning): &Row) -> Parsed<Option<String>> {
    let (mut index, mut face, mut kind) = (0, "Front", "");
    for step in path.split('.') {
        let name = step.trim_end_matches(['[', '?', ']']);
        match name {
            "face" if !tokens.eat_member("front") && tokens.eat_member("back") => face = "Back",
            "kind" if !tokens.eat_member("primary") && tokens.eat_member("secondary") => kind = "Secondary",
            "face" | "kind" => {}
            _ if !tokens.eat_member(name) => return Ok(None),
            _ if step.ends_with("[]") => index = *tokens.range(limit, false)?.start(),
            _ if step.ends_with("[?]") => index = tokens.index(limit)?.unwrap_or(0),
            _ => {}
        }
    }
    Ok(Some(meaning.replace('#', &index.to_string()).replace('@', face).replace('%', kind)))
}

fn look_up(tokens: &mut Tokens, rows: &[Row], target: Target) -> Parsed<String> {
    for row in rows.iter().filter(|row| row.1.contains(&target)) {
        let mut ahead = *tokens;
        if let Some(meaning) = follow(&mut ahead, row)? {
            *tokens = ahead;
            return Ok(meaning);
        }
    }
    tokens.fail("this kind of program has no such binding")
}

pub fn attribute(tokens: &mut Tokens, target: Target) -> Parsed<String> {
    tokens.expect(if target == Target::Vertex { "vertex" } else { "fragment" })?;
    look_up(tokens, ATTRIBUTES, target)
}

pub fn result(tokens: &mut Tokens, target: Target) -> Parsed<String> {
    tokens.expect("result")?;
    look_up(tokens, RESULTS, target)
}

#[derive(Clone, PartialEq)]
pub enum Parameter {
    Constant([f32; 4]),
    Environment(usize),
    Local(usize),
    /// A meaning from [`STATE`].
    State(String),
    /// A meaning from [`MATRICES`], the form that [`in_form`] takes, and the row.
    Row(String, usize, usize),
}

/// One binding, which inside an array's braces may stand for several parameters.
pub fn parameters(tokens: &mut Tokens, target: Target, allows_several: bool) -> Parsed<Vec<Parameter>> {
    if tokens.eat("program") {
        let kind = if tokens.eat_member("env") {
            Parameter::Environment
        } else if tokens.eat_member("local") {
            Parameter::Local
        } else {
            return tokens.fail("expected `.env` or `.local`");
        };
        return Ok(tokens.range(MAX_PARAMETERS, allows_several)?.map(kind).collect());
    }
    if !tokens.eat("state") {
        return Ok(vec![Parameter::Constant(constant(tokens)?)]);
    }
    if !tokens.eat_member("matrix") {
        return Ok(vec![Parameter::State(look_up(tokens, STATE, target)?)]);
    }
    let matrix = look_up(tokens, MATRICES, target)?;
    let form =
        ["inverse", "transpose", "invtrans"].iter().position(|form| tokens.eat_member(form)).map_or(0, |i| i + 1);
    let has_row = tokens.eat_member("row");
    tokens.require(has_row || allows_several, "expected `.row`")?;
    let rows = if has_row { tokens.range(4, allows_several)? } else { 0..=3 };
    Ok(rows.map(|row| Parameter::Row(matrix.clone(), form, row)).collect())
}

fn constant(tokens: &mut Tokens) -> Parsed<[f32; 4]> {
    if !tokens.eat("{") {
        return Ok([tokens.signed_number()?; 4]);
    }
    let mut vector = [tokens.signed_number()?, 0.0, 0.0, 1.0];
    for component in &mut vector[1..] {
        if tokens.eat(",") {
            *component = tokens.signed_number()?;
        }
    }
    tokens.expect("}").and(Ok(vector))
}

/// Gives a parameter's present value, from the context and the program's local parameters.
pub type Reader = Box<dyn Fn(&Context, &[[f32; 4]]) -> [f32; 4] + Send + Sync>;

fn state_reader(meaning: &str) -> Reader {
    let stem = meaning.split_inclusive('.').next().unwrap_or_default();
    let part = |text: &str| (BuiltIn::named(&text.replace('~', stem)), text.parse::<f32>().ok());
    let parts = Vec::from_iter(meaning.split(' ').map(part));
    Box::new(move |ctx, _| {
        let mut vector = [0.0; 4];
        for (i, part) in parts.iter().enumerate() {
            match *part {
                (Some(built_in), _) => built_in.read(ctx, &mut vector[i..]),
                (_, Some(digit)) => vector[i] = digit,
                _ => {}
            }
        }
        vector
    })
}

impl Parameter {
    pub fn into_reader(self, target: Target) -> Reader {
        match self {
            Self::Constant(vector) => Box::new(move |_, _| vector),
            Self::Environment(i) => Box::new(move |ctx, _| {
                ctx.assembly.slots[target as usize].environment.get(i).copied().unwrap_or_default()
            }),
            Self::Local(i) => Box::new(move |_, locals| locals.get(i).copied().unwrap_or_default()),
            Self::State(meaning) => state_reader(&meaning),
            Self::Row(matrix, form, row) => Box::new(move |ctx, _| {
                let (stacks, (name, digit)) = (&ctx.compat.matrices, matrix.split_at(matrix.len() - 1));
                let matrix = match (name, digit.parse::<usize>()) {
                    ("texture", Ok(i)) => stacks.texture[i].top,
                    (_, Ok(i)) => stacks.program[i].top,
                    _ if matrix == "modelview" => stacks.modelview.top,
                    _ if matrix == "projection" => stacks.projection.top,
                    _ => stacks.projection.top * stacks.modelview.top,
                };
                in_form(matrix, form).row(row).into()
            }),
        }
    }
}
