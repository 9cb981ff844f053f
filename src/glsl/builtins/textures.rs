//! The signatures of texture and image functions, which follow from the function's name and the sampler's type.

use super::{Lowering, Overload, image_parameter, input};
use crate::glsl::extensions::Extension::*;
use crate::glsl::hir::Unit;
use crate::glsl::language::*;
use crate::glsl::qualifiers::memory;
use crate::glsl::types::Scalar::{Float, Int};
use crate::glsl::types::{Parameter, Shape, TextureType, Type};
use crate::ir::{AtomicOp, ImageAccess, Lookup, Stage};
use smallvec::{SmallVec, smallvec};

/// What follows the sampler and the coordinates, in the order of the fields.
#[derive(Clone, Copy)]
pub struct TextureCall {
    pub projective: bool,
    /// The depth to compare with is an argument of its own.
    pub separate_reference: bool,
    /// Says whether a level, a sample or gradients come next.
    pub lookup: Lookup,
    pub offset: bool,
    pub bias: bool,
    pub component: bool,
}

const SHADER4: Gate = only(&[EXT_gpu_shader4]);
const GATHER: Gate = since(400, 310).or(&[ARB_texture_gather, ARB_gpu_shader5]);
const FULL_GATHER: Gate = since(400, 310).or(&[ARB_gpu_shader5]);
const SAMPLES: Gate = desktop(450).or(&[ARB_shader_texture_image_samples]);

impl TextureCall {
    fn new(lookup: Lookup) -> Self {
        Self { projective: false, separate_reference: false, lookup, offset: false, bias: false, component: false }
    }

    fn overload(self, result: &Type, parameters: &[Parameter]) -> Overload {
        Overload { result: result.clone(), parameters: parameters.into(), lowering: Lowering::Texture(self) }
    }
}

/// Removes a prefix from `rest`, if it is there.
fn take(rest: &mut &str, prefix: &str) -> bool {
    rest.strip_prefix(prefix).map(|after| *rest = after).is_some()
}

/// Removes the sampler's shape, with which old function names end their stem.
fn take_shape(rest: &mut &str, sampler: TextureType) -> bool {
    let mut after = *rest;
    let found = take(&mut after, sampler.shape.name()) && take(&mut after, "Array") == sampler.array;
    if found {
        *rest = after;
    }
    found
}

fn constant(ty: Type) -> Parameter {
    Parameter { constant: true, ..input(ty) }
}

/// The components of `textureSize` and `imageSize`.
fn size_type(texture: TextureType) -> Type {
    Int.vector(if texture.shape == Shape::Cube { 2 } else { texture.dimensions() } + u8::from(texture.array))
}

/// An external sampler has a few of the functions of `sampler2D`.
fn external_overloads(name: &str, sampler: TextureType, unit: &Unit, found: &mut Vec<Overload>) {
    let gate = match name {
        "texture2D" | "texture2DProj" => ALWAYS,
        "texture" | "textureProj" | "textureSize" | "texelFetch" => only(&[OES_EGL_image_external_essl3]),
        _ => ABSENT,
    };
    if unit.language.has(gate) {
        overloads(name, TextureType { shape: Shape::D2, ..sampler }, unit, found);
        found.iter_mut().for_each(|overload| overload.parameters[0].ty = Type::Texture(sampler));
    }
}

pub(super) fn overloads(name: &str, sampler: TextureType, unit: &Unit, found: &mut Vec<Overload>) {
    let (mut rest, has) = (name, |gate| unit.language.has(gate));
    let mut parameters: SmallVec<[Parameter; 4]> = smallvec![input(Type::Texture(sampler))];
    let (lookup, result, valid) = match name {
        _ if sampler.shape == Shape::External => return external_overloads(name, sampler, unit, found),
        "texture4" => {
            parameters.push(input(Float.vector(2)));
            let is_plain = sampler.shape == Shape::D2 && !sampler.array && !sampler.shadow;
            (Lookup::Gather(0), sampler.texel.vector(4), is_plain && has(only(&[AMD_texture_texture4])))
        }
        "textureQueryLevels" => {
            (Lookup::Levels, Type::INT, sampler.has_levels() && has(desktop(430).or(&[ARB_texture_query_levels])))
        }
        "textureSamples" => (Lookup::Samples, Type::INT, sampler.shape == Shape::Multisample && has(SAMPLES)),
        "textureQueryLod" | "textureQueryLOD" => {
            parameters.push(input(Float.vector(sampler.dimensions())));
            let gate = if name == "textureQueryLod" { desktop(400) } else { only(&[EXT_texture_query_lod]) }
                .or(&[ARB_texture_query_lod]);
            (Lookup::QueryLod, Float.vector(2), sampler.has_levels() && has(gate) && unit.stage == Stage::Fragment)
        }
        _ if take(&mut rest, "textureSize") => {
            parameters.extend(sampler.has_levels().then(|| input(Type::INT)));
            let gate = if take_shape(&mut rest, sampler) { SHADER4 } else { V130.or(&[ARB_texture_multisample]) };
            (Lookup::Size, size_type(sampler), rest.is_empty() && has(gate))
        }
        _ if take(&mut rest, "texelFetch") => return found.extend(fetch(rest, sampler, unit)),
        _ if take(&mut rest, "textureGather") => return gather(rest, sampler, unit, found),
        _ => return sample(name, sampler, unit, found),
    };
    found.extend(valid.then(|| TextureCall::new(lookup).overload(&result, &parameters)));
}

fn fetch(mut rest: &str, sampler: TextureType, unit: &Unit) -> Option<Overload> {
    let gate = if take_shape(&mut rest, sampler) { SHADER4 } else { V130.or(&[ARB_texture_multisample]) };
    let call = TextureCall { offset: take(&mut rest, "Offset"), ..TextureCall::new(Lookup::Fetch) };
    let mut parameters =
        vec![input(Type::Texture(sampler)), input(Int.vector(sampler.dimensions() + u8::from(sampler.array)))];
    parameters.extend((!matches!(sampler.shape, Shape::Rectangle | Shape::Buffer)).then(|| input(Type::INT)));
    parameters.extend(call.offset.then(|| constant(Int.vector(sampler.dimensions()))));
    let refused = sampler.shadow
        || sampler.shape == Shape::Cube
        || call.offset && matches!(sampler.shape, Shape::Buffer | Shape::Multisample);
    (rest.is_empty() && !refused && unit.language.has(gate))
        .then(|| call.overload(&sampler.texel.vector(4), &parameters))
}

fn gather(suffix: &str, sampler: TextureType, unit: &Unit, found: &mut Vec<Overload>) {
    let has = |gate| unit.language.has(gate);
    let offset = match suffix {
        "" => None,
        "Offset" => Some(Parameter { constant: !has(GPU_SHADER5), ..input(Int.vector(2)) }),
        "Offsets" if has(GPU_SHADER5) => Some(constant(Int.vector(2).array_of(4))),
        _ => return,
    };
    let shape_fits =
        matches!(sampler.shape, Shape::D2 | Shape::Rectangle) || sampler.shape == Shape::Cube && offset.is_none();
    if !shape_fits || !has(if sampler.shadow || sampler.shape == Shape::Rectangle { FULL_GATHER } else { GATHER }) {
        return;
    }
    let call = TextureCall {
        separate_reference: sampler.shadow,
        offset: offset.is_some(),
        ..TextureCall::new(Lookup::Gather(0))
    };
    let mut parameters =
        vec![input(Type::Texture(sampler)), input(Float.vector(sampler.dimensions() + u8::from(sampler.array)))];
    parameters.extend(sampler.shadow.then(|| input(Type::FLOAT)).into_iter().chain(offset));
    let result = sampler.texel.vector(4);
    found.push(call.overload(&result, &parameters));
    if !sampler.shadow && has(FULL_GATHER) {
        parameters.push(constant(Type::INT));
        found.push(TextureCall { component: true, ..call }.overload(&result, &parameters));
    }
}

/// Where a function with the sampler's shape in its name exists.
fn old_gate(call: TextureCall, suffix: &str, sampler: TextureType, stage: Stage) -> Gate {
    let only_shader4 = call.offset || sampler.texel != Float || sampler.shadow && sampler.shape == Shape::Cube;
    match (call.lookup, suffix) {
        (Lookup::Grad, "ARB") if !only_shader4 && !sampler.array => only(&[ARB_shader_texture_lod]),
        (Lookup::Lod | Lookup::Grad, "EXT") if !only_shader4 && !sampler.shadow => {
            only(&[EXT_shader_texture_lod]).until(500)
        }
        (Lookup::Implicit, "EXT") if !only_shader4 && sampler.shadow => only(&[EXT_shadow_samplers]).until(500),
        (_, "") if only_shader4 || call.lookup == Lookup::Grad => SHADER4,
        (_, "") if sampler.array => SHADER4.or(&[EXT_texture_array]),
        (Lookup::Lod, "") if stage != Stage::Vertex => {
            desktop(130).or(&[ARB_shader_texture_lod, EXT_gpu_shader4]).until(420)
        }
        (_, "") if sampler.shadow => DESKTOP.until(420),
        (_, "") => ALWAYS.until(420),
        _ => ABSENT,
    }
}

fn sample(mut rest: &str, sampler: TextureType, unit: &Unit, found: &mut Vec<Overload>) {
    let has = |gate| unit.language.has(gate);
    let named_shadow = take(&mut rest, "shadow");
    if !named_shadow && !take(&mut rest, "texture") {
        return;
    }
    let old = take_shape(&mut rest, sampler);
    let projective = take(&mut rest, "Proj");
    let lookup = [("Lod", Lookup::Lod), ("Grad", Lookup::Grad)]
        .iter()
        .find(|kind| take(&mut rest, kind.0))
        .map_or(Lookup::Implicit, |kind| kind.1);
    let (cube, rectangle) = (sampler.shape == Shape::Cube, sampler.shape == Shape::Rectangle);
    let coordinates = sampler.dimensions() + u8::from(sampler.array);
    let separate_reference = sampler.shadow && coordinates == 4;
    let call =
        TextureCall { projective, separate_reference, offset: take(&mut rest, "Offset"), ..TextureCall::new(lookup) };
    let gate = match old {
        true if named_shadow == sampler.shadow => old_gate(call, rest, sampler, unit.stage),
        false if !named_shadow && rest.is_empty() => {
            V130.or(if cube && sampler.array { &[ARB_texture_cube_map_array] } else { &[] })
        }
        _ => ABSENT,
    };
    // These shadow samplers fill a `vec4` or more with coordinates, and lack some forms without an extension.
    let crowded = sampler.shadow && coordinates >= 3 && !has(only(&[EXT_texture_shadow_lod]));
    let refused = matches!(sampler.shape, Shape::Buffer | Shape::Multisample)
        || projective && (cube || sampler.array)
        || call.offset && (cube || crowded && lookup == Lookup::Implicit && unit.language.es)
        || lookup == Lookup::Lod && (rectangle || crowded)
        || lookup == Lookup::Grad && separate_reference;
    if refused || !has(gate) {
        return;
    }
    let result = if sampler.shadow && (!old || unit.language.es) { Type::FLOAT } else { sampler.texel.vector(4) };
    let sizes = match (projective, sampler.shadow) {
        (true, false) => [coordinates + 1, 4],
        (true, true) => [4, 4],
        (false, true) => [(coordinates + 1).clamp(3, 4); 2],
        (false, false) => [coordinates; 2],
    };
    for &size in &sizes[usize::from(sizes[0] == sizes[1])..] {
        let mut parameters: SmallVec<[Parameter; 6]> =
            smallvec![input(Type::Texture(sampler)), input(Float.vector(size))];
        parameters.extend(separate_reference.then(|| input(Type::FLOAT)));
        match lookup {
            Lookup::Lod => parameters.push(input(Type::FLOAT)),
            Lookup::Grad => parameters.extend([0; 2].map(|_| input(Float.vector(sampler.dimensions())))),
            _ => {}
        }
        parameters.extend(call.offset.then(|| constant(Int.vector(sampler.dimensions()))));
        found.push(call.overload(&result, &parameters));
        if lookup == Lookup::Implicit && unit.stage == Stage::Fragment && !rectangle && !(crowded && sampler.array) {
            parameters.push(input(Type::FLOAT));
            found.push(TextureCall { bias: true, ..call }.overload(&result, &parameters));
        }
    }
}

const IMAGE_ATOMICS: [(&str, AtomicOp); 8] = [
    ("Add", AtomicOp::Add),
    ("Min", AtomicOp::SMin),
    ("Max", AtomicOp::SMax),
    ("And", AtomicOp::And),
    ("Or", AtomicOp::Or),
    ("Xor", AtomicOp::Xor),
    ("Exchange", AtomicOp::Exchange),
    ("CompSwap", AtomicOp::CompareExchange),
];

pub(super) fn image_overload(name: &str, image: TextureType, unit: &Unit) -> Option<Overload> {
    let (texel, word, multisample) = (image.texel.vector(4), image.texel.vector(1), image.shape == Shape::Multisample);
    let (access, gate, result, data, refused) = match name {
        "imageLoad" => (ImageAccess::Load, IMAGES, texel, vec![], memory::WRITE_ONLY),
        "imageStore" => (ImageAccess::Store, IMAGES, Type::Void, vec![texel], memory::READ_ONLY),
        "imageSize" => (ImageAccess::Size, since(430, 310).or(&[ARB_shader_image_size]), size_type(image), vec![], 0),
        "imageSamples" if multisample => (ImageAccess::Samples, SAMPLES, Type::INT, vec![], 0),
        _ => {
            let op = IMAGE_ATOMICS.iter().find(|row| Some(row.0) == name.strip_prefix("imageAtomic"))?.1;
            let gate = match (image.texel, op) {
                (Float, AtomicOp::Exchange) => {
                    since(450, 320).or(&[ARB_ES3_1_compatibility, OES_shader_image_atomic, NV_shader_atomic_float])
                }
                (Float, AtomicOp::Add) => only(&[NV_shader_atomic_float]),
                (Float, _) => ABSENT,
                _ => since(420, 320).or(&[ARB_shader_image_load_store, OES_shader_image_atomic]),
            };
            (
                ImageAccess::Atomic(op),
                gate,
                word.clone(),
                vec![word; 1 + usize::from(op == AtomicOp::CompareExchange)],
                !0,
            )
        }
    };
    let mut parameters = smallvec![image_parameter(Type::Texture(image), refused)];
    if !matches!(access, ImageAccess::Size | ImageAccess::Samples) {
        let coordinates = Int.vector((image.dimensions() + u8::from(image.array)).min(3));
        SmallVec::extend(
            &mut parameters,
            [coordinates].into_iter().chain(multisample.then_some(Type::INT)).chain(data).map(input),
        );
    }
    unit.language.has(gate).then_some(Overload { result, parameters, lowering: Lowering::Image(access) })
}
