//! Byte offsets and strides under the `std140` and `std430` rules, or as each member gives them.
//! `shared` and `packed` blocks use `std140`.

use super::qualifiers::{Key, Qualifiers, packing};
use super::types::{Field, Numeric, Record, Type};

/// The most array dimensions of a member that gives its own strides.
pub const EXPLICIT_DIMENSIONS: usize = 8;

/// The strides that a member gives.
#[derive(Clone, Copy, Debug, Default)]
struct Strides {
    matrix: u32,
    /// From the innermost dimension.
    arrays: [u32; EXPLICIT_DIMENSIONS],
}

#[derive(Clone, Copy, Debug)]
pub struct BlockLayout {
    std140: bool,
    pub row_major: bool,
    explicit: Option<Strides>,
}

/// How many array dimensions a type has.
pub fn dimensions(ty: &Type) -> usize {
    (ty.depth() - ty.innermost().depth()) as usize
}

fn round_up(size: u32, alignment: u32) -> u32 {
    size.div_ceil(alignment).saturating_mul(alignment)
}

impl BlockLayout {
    pub fn of_block(qualifiers: &Qualifiers) -> Self {
        let packing = qualifiers.layout.get(Key::Packing);
        Self {
            std140: !matches!(packing, Some(packing::STD430 | packing::EXPLICIT)),
            row_major: false,
            explicit: (packing == Some(packing::EXPLICIT)).then(Strides::default),
        }
    }

    pub fn within(self, field: &Field) -> Self {
        let layout = &field.qualifiers.layout;
        let stride = |key| layout.get(key).unwrap_or(0);
        Self {
            row_major: layout.get(Key::RowMajor).map_or(self.row_major, |value| value == 1),
            explicit: self.explicit.map(|_| Strides {
                matrix: stride(Key::MatrixStride),
                arrays: std::array::from_fn(|inside| stride(Key::ArrayStride(inside as u8))),
            }),
            ..self
        }
    }

    fn aggregate(self, alignment: u32) -> u32 {
        if self.std140 { alignment.max(16) } else { alignment }
    }

    /// The distance between a matrix's columns, or its rows if it is row-major.
    pub fn matrix_stride(self, matrix: Numeric) -> u32 {
        if let Some(strides) = self.explicit {
            return strides.matrix;
        }
        let length = if self.row_major { matrix.columns } else { matrix.rows };
        self.aggregate(u32::from(length).next_power_of_two() * 4 * matrix.scalar.words())
    }

    pub fn array_stride(self, element: &Type) -> u32 {
        if let Some(strides) = self.explicit {
            return strides.arrays[dimensions(element)];
        }
        let (size, alignment) = self.measure(element);
        round_up(size, self.aggregate(alignment))
    }

    /// The size and the alignment. An array of unknown length counts as one element.
    pub fn measure(self, ty: &Type) -> (u32, u32) {
        match ty {
            _ if self.explicit.is_some() => (self.explicit_size(ty), 4),
            Type::Numeric(matrix) if matrix.is_matrix() => {
                let stride = self.matrix_stride(*matrix);
                (stride * u32::from(if self.row_major { matrix.rows } else { matrix.columns }), stride)
            }
            Type::Numeric(vector) => (4 * vector.column_words(), 4 * vector.column_words().next_power_of_two()),
            Type::Array(element, length) => {
                let (size, alignment) = self.measure(element);
                let alignment = self.aggregate(alignment);
                (round_up(size, alignment).saturating_mul(*length.max(&1)), alignment)
            }
            Type::Record(record) => {
                let last = self.members(record)[record.fields.len() - 1];
                (round_up(last.end, self.aggregate(last.widest)), self.aggregate(last.widest))
            }
            _ => (4, 4),
        }
    }

    /// Nothing keeps explicit members in order, or their elements apart. No padding follows the last.
    fn explicit_size(self, ty: &Type) -> u32 {
        let run = |count: u32, stride: u32, size: u32| stride.saturating_mul(count - 1).saturating_add(size);
        match ty {
            Type::Numeric(matrix) if matrix.is_matrix() => {
                let (count, length) =
                    if self.row_major { (matrix.rows, matrix.columns) } else { (matrix.columns, matrix.rows) };
                run(count.into(), self.matrix_stride(*matrix), 4 * matrix.scalar.vector(length).words())
            }
            Type::Array(element, length) => {
                run(*length.max(&1), self.array_stride(element), self.explicit_size(element))
            }
            Type::Record(record) => self.members(record).iter().map(|member| member.end).max().unwrap_or(0),
            _ => 4 * ty.words(),
        }
    }

    pub fn members(self, record: &Record) -> &[Member] {
        let place = |(end, widest): &mut (u32, u32), field: &Field| {
            let (size, alignment) = self.within(field).measure(&field.ty);
            let explicit = |key| field.qualifiers.layout.get(key);
            let offset =
                round_up(explicit(Key::Offset).unwrap_or(*end), alignment.max(explicit(Key::Align).unwrap_or(1)));
            (*end, *widest) = (offset.saturating_add(size), alignment.max(*widest));
            Some(Member { offset, end: *end, alignment, widest: *widest })
        };
        record.layouts[2 * usize::from(self.std140) + usize::from(self.row_major)]
            .get_or_init(|| record.fields.iter().scan((0, 4), place).collect())
    }
}

/// Where a field lies in its structure or block.
#[derive(Clone, Copy, Debug)]
pub struct Member {
    pub offset: u32,
    pub end: u32,
    /// The alignment of its type, whatever an `align` qualifier adds.
    pub alignment: u32,
    /// The largest alignment up to and including this field.
    widest: u32,
}
