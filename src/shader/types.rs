//! The types of the language.

use super::block_layout::Member;
use super::qualifiers::Qualifiers;
use std::fmt;
use std::sync::{Arc, OnceLock};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Scalar {
    Bool,
    Int,
    Uint,
    Int64,
    Uint64,
    Float,
    Double,
}

/// Each scalar, its name and the prefix of its vectors, in the order of the enum.
const SCALARS: [(Scalar, &str, &str); 7] = [
    (Scalar::Bool, "bool", "b"),
    (Scalar::Int, "int", "i"),
    (Scalar::Uint, "uint", "u"),
    (Scalar::Int64, "int64_t", "i64"),
    (Scalar::Uint64, "uint64_t", "u64"),
    (Scalar::Float, "float", ""),
    (Scalar::Double, "double", "d"),
];

impl Scalar {
    pub fn words(self) -> u32 {
        1 + u32::from(matches!(self, Self::Double | Self::Int64 | Self::Uint64))
    }

    pub fn is_integer(self) -> bool {
        matches!(self, Self::Int | Self::Uint | Self::Int64 | Self::Uint64)
    }

    pub fn is_floating(self) -> bool {
        matches!(self, Self::Float | Self::Double)
    }

    pub const fn vector(self, rows: u8) -> Type {
        Type::Numeric(Numeric { scalar: self, columns: 1, rows })
    }
}

/// A scalar, vector or matrix. Vectors are one column.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Numeric {
    pub scalar: Scalar,
    pub columns: u8,
    pub rows: u8,
}

impl Numeric {
    pub fn components(self) -> u32 {
        u32::from(self.columns * self.rows)
    }

    pub fn is_scalar(self) -> bool {
        self.rows == 1
    }

    pub fn is_matrix(self) -> bool {
        self.columns > 1
    }

    pub fn with(self, scalar: Scalar) -> Self {
        Self { scalar, ..self }
    }

    pub fn column_words(self) -> u32 {
        u32::from(self.rows) * self.scalar.words()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    D1,
    D2,
    D3,
    Cube,
    Rectangle,
    Buffer,
    Multisample,
    /// Two-dimensional, with texels from an EGL image.
    External,
}

const SHAPES: [(Shape, &str); 8] = [
    (Shape::D1, "1D"),
    (Shape::D2, "2D"),
    (Shape::D3, "3D"),
    (Shape::Cube, "Cube"),
    (Shape::Rectangle, "2DRect"),
    (Shape::Buffer, "Buffer"),
    (Shape::Multisample, "2DMS"),
    (Shape::External, "ExternalOES"),
];

impl Shape {
    pub fn name(self) -> &'static str {
        SHAPES[self as usize].1
    }
}

/// A sampler or image type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TextureType {
    pub image: bool,
    pub shape: Shape,
    pub array: bool,
    pub shadow: bool,
    pub texel: Scalar,
}

impl TextureType {
    /// Coordinates that address a point, without the layer.
    pub fn dimensions(self) -> u8 {
        match self.shape {
            Shape::D1 | Shape::Buffer => 1,
            Shape::D3 | Shape::Cube => 3,
            _ => 2,
        }
    }

    pub fn has_levels(self) -> bool {
        !matches!(self.shape, Shape::Rectangle | Shape::Buffer | Shape::Multisample)
    }

    fn from_name(name: &str) -> Option<Self> {
        let (texel, image, rest) =
            [(Scalar::Float, ""), (Scalar::Int, "i"), (Scalar::Uint, "u")].iter().find_map(|&(texel, prefix)| {
                let rest = name.strip_prefix(prefix)?;
                (rest.strip_prefix("sampler").map(|rest| (texel, false, rest)))
                    .or(rest.strip_prefix("image").map(|rest| (texel, true, rest)))
            })?;
        let (rest, shadow) = rest.strip_suffix("Shadow").map_or((rest, false), |rest| (rest, true));
        let (rest, array) = rest.strip_suffix("Array").map_or((rest, false), |rest| (rest, true));
        let shape = SHAPES.iter().find(|row| row.1 == rest)?.0;
        let may_be_array = matches!(shape, Shape::D1 | Shape::D2 | Shape::Cube | Shape::Multisample);
        let may_be_shadow =
            matches!(shape, Shape::D1 | Shape::D2 | Shape::Cube | Shape::Rectangle) && texel == Scalar::Float && !image;
        let exists = shape != Shape::External || texel == Scalar::Float && !image;
        (exists && (may_be_array || !array) && (may_be_shadow || !shadow)).then_some(Self {
            image,
            shape,
            array,
            shadow,
            texel,
        })
    }
}

#[derive(Clone, Debug)]
pub struct Field {
    pub name: Arc<str>,
    pub ty: Type,
    pub qualifiers: Qualifiers,
}

/// A structure, or the members of an interface block.
#[derive(Debug)]
pub struct Record {
    /// Empty for an anonymous structure.
    pub name: Arc<str>,
    pub fields: Vec<Field>,
    pub is_block: bool,
    /// The word at which each field starts when tightly packed, and then the total.
    starts: Vec<u32>,
    contents: Contents,
    depth: u32,
    /// Fields, with those of the structures in it.
    nodes: u32,
    /// The positions of the fields, in the order of their names.
    by_name: Vec<usize>,
    /// The members under each set of layout rules, worked out when first needed.
    pub layouts: [OnceLock<Vec<Member>>; 4],
}

impl Record {
    pub fn field_start(&self, index: usize) -> u32 {
        self.starts[index]
    }

    pub fn field_index(&self, name: &str) -> Option<usize> {
        self.by_name.binary_search_by_key(&name, |&index| &self.fields[index].name).ok().map(|at| self.by_name[at])
    }
}

/// Two declarations are two types, however alike.
impl PartialEq for Record {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    In,
    Out,
    InOut,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Parameter {
    pub ty: Type,
    pub direction: Direction,
    /// Declared `const`; for a built-in function, the argument must be a constant expression.
    pub constant: bool,
    pub memory: u8,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Signature {
    pub name: Arc<str>,
    pub result: Type,
    pub parameters: Vec<Parameter>,
}

/// The kinds of thing that a type is or holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Contents(u16);

impl Contents {
    pub const BOOL: Self = Self(1 << Scalar::Bool as u16);
    pub const DOUBLE: Self = Self(1 << Scalar::Double as u16);
    pub const WIDE: Self = Self(Self::DOUBLE.0 | 1 << Scalar::Int64 as u16 | 1 << Scalar::Uint64 as u16);
    pub const NOT_FLOAT: Self = Self(0x7f & !(1 << Scalar::Float as u16));
    pub const SAMPLER: Self = Self(1 << 7);
    pub const IMAGE: Self = Self(1 << 8);
    pub const COUNTER: Self = Self(1 << 9);
    pub const SUBROUTINE: Self = Self(1 << 10);
    pub const OPAQUE: Self = Self(0xf << 7);
    pub const ARRAY: Self = Self(1 << 11);
    pub const UNSIZED: Self = Self(1 << 12);
    pub const RECORD: Self = Self(1 << 13);
    pub const MATRIX: Self = Self(1 << 14);
}

#[derive(Clone, Debug, PartialEq)]
pub enum Type {
    Void,
    Numeric(Numeric),
    Texture(TextureType),
    AtomicUint,
    Subroutine(Arc<Signature>),
    Record(Arc<Record>),
    /// The element and the length, which is 0 while it is not known.
    Array(Arc<Type>, u32),
}

impl Type {
    pub const BOOL: Self = Scalar::Bool.vector(1);
    pub const INT: Self = Scalar::Int.vector(1);
    pub const UINT: Self = Scalar::Uint.vector(1);
    pub const FLOAT: Self = Scalar::Float.vector(1);

    /// The built-in type of this name, in any version.
    pub fn from_name(name: &str) -> Option<Self> {
        let size = |digit: &u8| (b'2'..=b'4').contains(digit).then(|| digit - b'0');
        let numeric = SCALARS.iter().find_map(|&(scalar, scalar_name, prefix)| {
            let (columns, rows) = match name.strip_prefix(prefix).unwrap_or("").as_bytes() {
                _ if name == scalar_name => (1, 1),
                [b'v', b'e', b'c', n] => (1, size(n)?),
                [b'm', b'a', b't', n] if scalar.is_floating() => (size(n)?, size(n)?),
                [b'm', b'a', b't', c, b'x', r] if scalar.is_floating() => (size(c)?, size(r)?),
                _ => return None,
            };
            Some(Self::Numeric(Numeric { scalar, columns, rows }))
        });
        numeric.or_else(|| match name {
            "void" => Some(Self::Void),
            "atomic_uint" => Some(Self::AtomicUint),
            _ => TextureType::from_name(name).map(Self::Texture),
        })
    }

    pub fn record_of(name: Arc<str>, fields: Vec<Field>, is_block: bool) -> Self {
        let mut starts = vec![0u32];
        let (mut contents, mut depth) = (Contents::RECORD, 0);
        for (i, field) in fields.iter().enumerate() {
            starts.push(starts[i].saturating_add(field.ty.words()));
            contents.0 |= field.ty.contents().0;
            depth = depth.max(field.ty.depth() + 1);
        }
        let nodes = fields.iter().fold(0, |nodes: u32, field| nodes.saturating_add(1 + field.ty.nodes()));
        let mut by_name: Vec<usize> = (0..fields.len()).collect();
        by_name.sort_by_key(|&index| &fields[index].name);
        Self::Record(Arc::new(Record {
            name,
            fields,
            is_block,
            starts,
            contents,
            depth,
            nodes,
            by_name,
            layouts: Default::default(),
        }))
    }

    pub fn array_of(self, length: u32) -> Self {
        Self::Array(Arc::new(self), length)
    }

    pub fn numeric(&self) -> Option<Numeric> {
        if let Self::Numeric(numeric) = self { Some(*numeric) } else { None }
    }

    pub fn record(&self) -> Option<&Arc<Record>> {
        if let Self::Record(record) = self { Some(record) } else { None }
    }

    /// The members, if this is an interface block or an array of them.
    pub fn block(&self) -> Option<&Arc<Record>> {
        self.innermost().record().filter(|record| record.is_block)
    }

    pub fn length(&self) -> Option<u32> {
        if let Self::Array(_, length) = self { Some(*length) } else { None }
    }

    pub fn is_array(&self) -> bool {
        self.length().is_some()
    }

    pub fn is_unsized(&self) -> bool {
        self.length() == Some(0)
    }

    /// The element of an array, or else the type itself.
    pub fn element(&self) -> &Self {
        if let Self::Array(element, _) = self { element } else { self }
    }

    /// The type without any of its array dimensions.
    pub fn innermost(&self) -> &Self {
        if let Self::Array(element, _) = self { element.innermost() } else { self }
    }

    /// The same array dimensions around another type.
    pub fn with_innermost(&self, innermost: Self) -> Self {
        if let Self::Array(element, length) = self {
            element.with_innermost(innermost).array_of(*length)
        } else {
            innermost
        }
    }

    /// The product of the array dimensions, counting an unknown one as 1.
    pub fn elements(&self) -> u32 {
        if let Self::Array(element, length) = self { element.elements().saturating_mul(*length.max(&1)) } else { 1 }
    }

    /// The size in 32-bit words when tightly packed. An opaque value is one word.
    pub fn words(&self) -> u32 {
        match self {
            Self::Void => 0,
            Self::Numeric(numeric) => numeric.components() * numeric.scalar.words(),
            Self::Record(record) => record.starts[record.fields.len()],
            Self::Array(element, length) => element.words().saturating_mul(*length.max(&1)),
            _ => 1,
        }
    }

    /// The four-word locations that the type takes as an input or output.
    pub fn locations(&self) -> u32 {
        self.sum(&|leaf| {
            leaf.numeric().map_or(1, |numeric| u32::from(numeric.columns) * numeric.column_words().div_ceil(4))
        })
    }

    /// Adds up a measure of every value that is neither an array nor a structure.
    pub fn sum(&self, measure: &dyn Fn(&Self) -> u32) -> u32 {
        match self {
            Self::Record(record) => {
                record.fields.iter().fold(0, |sum, field| sum.saturating_add(field.ty.sum(measure)))
            }
            Self::Array(element, length) => element.sum(measure).saturating_mul(*length.max(&1)),
            leaf => measure(leaf),
        }
    }

    /// Visits every value that is neither an array nor a structure, in order.
    pub fn for_each_leaf(&self, visit: &mut dyn FnMut(&Self)) {
        match self {
            Self::Record(record) => record.fields.iter().for_each(|field| field.ty.for_each_leaf(visit)),
            Self::Array(element, length) => (0..*length.max(&1)).for_each(|_| element.for_each_leaf(visit)),
            leaf => visit(leaf),
        }
    }

    pub fn nodes(&self) -> u32 {
        self.innermost().record().map_or(0, |record| record.nodes)
    }

    pub fn depth(&self) -> u32 {
        match self {
            Self::Record(record) => record.depth,
            Self::Array(element, _) => element.depth() + 1,
            _ => 0,
        }
    }

    fn contents(&self) -> Contents {
        match self {
            Self::Void => Contents(0),
            Self::Numeric(numeric) => {
                Contents(1 << numeric.scalar as u16 | if numeric.is_matrix() { Contents::MATRIX.0 } else { 0 })
            }
            Self::Texture(texture) if texture.image => Contents::IMAGE,
            Self::Texture(_) => Contents::SAMPLER,
            Self::AtomicUint => Contents::COUNTER,
            Self::Subroutine(_) => Contents::SUBROUTINE,
            Self::Record(record) => record.contents,
            Self::Array(element, 0) => Contents(element.contents().0 | Contents::ARRAY.0 | Contents::UNSIZED.0),
            Self::Array(element, _) => Contents(element.contents().0 | Contents::ARRAY.0),
        }
    }

    pub fn contains(&self, any_of: Contents) -> bool {
        self.contents().0 & any_of.0 != 0
    }

    /// Whether declarations in different shaders name the same type.
    pub fn matches(&self, other: &Self) -> bool {
        self.matches_with(other, &|a, b| a.name == b.name)
    }

    /// Compares the shapes of two types, and each pair of structures in them with `alike`.
    pub fn matches_with(&self, other: &Self, alike: &dyn Fn(&Record, &Record) -> bool) -> bool {
        match (self, other) {
            (Self::Array(a, m), Self::Array(b, n)) => m == n && a.matches_with(b, alike),
            (Self::Record(a), Self::Record(b)) => {
                let same_field = |(a, b): (&Field, &Field)| a.name == b.name && a.ty.matches_with(&b.ty, alike);
                a.fields.len() == b.fields.len() && alike(a, b) && a.fields.iter().zip(&b.fields).all(same_field)
            }
            (Self::Subroutine(a), Self::Subroutine(b)) => a.name == b.name,
            _ => self == other,
        }
    }
}

impl From<Numeric> for Type {
    fn from(numeric: Numeric) -> Self {
        Self::Numeric(numeric)
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Void => f.write_str("void"),
            Self::AtomicUint => f.write_str("atomic_uint"),
            Self::Subroutine(signature) => f.write_str(&signature.name),
            Self::Record(record) => f.write_str(if record.name.is_empty() { "struct" } else { &record.name }),
            Self::Numeric(Numeric { scalar, columns, rows }) => {
                let (_, name, prefix) = SCALARS[*scalar as usize];
                match (columns, rows) {
                    (1, 1) => f.write_str(name),
                    (1, _) => write!(f, "{prefix}vec{rows}"),
                    _ if columns == rows => write!(f, "{prefix}mat{rows}"),
                    _ => write!(f, "{prefix}mat{columns}x{rows}"),
                }
            }
            Self::Texture(texture) => {
                let (prefix, shape) = (SCALARS[texture.texel as usize].2, texture.shape.name());
                let kind = if texture.image { "image" } else { "sampler" };
                let (array, shadow) =
                    (if texture.array { "Array" } else { "" }, if texture.shadow { "Shadow" } else { "" });
                write!(f, "{prefix}{kind}{shape}{array}{shadow}")
            }
            Self::Array(..) => {
                write!(f, "{}", self.innermost())?;
                let mut ty = self;
                while let Self::Array(element, length) = ty {
                    if *length == 0 { f.write_str("[]") } else { write!(f, "[{length}]") }?;
                    ty = element;
                }
                Ok(())
            }
        }
    }
}
