//! Texture targets, and the shapes that their images may have.

use crate::gl::limits::*;
use crate::gl::pixels::Region;
use crate::gl::prelude::*;

/// What a texture is, from its first binding on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    D1,
    D2,
    D3,
    Cube,
    Rectangle,
    D1Array,
    D2Array,
    CubeArray,
    Buffer,
    Multisample,
    MultisampleArray,
    /// Two-dimensional, with texels that only an EGL image can give.
    External,
}

pub struct KindRow {
    pub kind: Kind,
    pub target: GLenum,
    pub proxy: GLenum,
    pub binding: GLenum,
    pub since: Since,
    /// Those of the calls that give it an image.
    pub dimensions: u32,
    /// How many of those shrink from level to level; the next one, if any, counts layers.
    pub spatial: u32,
    pub max_size: u32,
}

macro_rules! kinds {
    ($($kind:ident $target:ident $proxy:ident $binding:ident $since:expr, $all:literal $spatial:literal $max:expr;)*) => {
        pub const KINDS: [KindRow; 12] = [$(KindRow {
            kind: Kind::$kind, target: $target, proxy: $proxy, binding: $binding, since: $since,
            dimensions: $all, spatial: $spatial, max_size: $max,
        }),*];
        const ROWS: &[Get] =
            &[$(Get($binding, $since, |ctx| ctx.textures.bound_name(ctx.textures.active, Kind::$kind).into())),*];
        const INDEXED_ROWS: &[IndexedGet] = &[$(
            IndexedGet($binding, Since::gl(31).or("GL_EXT_direct_state_access"), MAX_COMBINED_TEXTURE_IMAGE_UNITS, |ctx, unit| {
                ctx.textures.bound_name(unit, Kind::$kind).into()
            })
        ),*];
    };
}

kinds! {
    D1 GL_TEXTURE_1D GL_PROXY_TEXTURE_1D GL_TEXTURE_BINDING_1D Since::GL, 1 1 MAX_TEXTURE_SIZE;
    D2 GL_TEXTURE_2D GL_PROXY_TEXTURE_2D GL_TEXTURE_BINDING_2D Since::ALWAYS, 2 2 MAX_TEXTURE_SIZE;
    D3 GL_TEXTURE_3D GL_PROXY_TEXTURE_3D GL_TEXTURE_BINDING_3D
        Since::both(10, 30).or("GL_OES_texture_3D"), 3 3 MAX_3D_TEXTURE_SIZE;
    Cube GL_TEXTURE_CUBE_MAP GL_PROXY_TEXTURE_CUBE_MAP GL_TEXTURE_BINDING_CUBE_MAP
        Since::ALWAYS, 2 2 MAX_CUBE_MAP_TEXTURE_SIZE;
    Rectangle GL_TEXTURE_RECTANGLE GL_PROXY_TEXTURE_RECTANGLE GL_TEXTURE_BINDING_RECTANGLE
        Since::GL, 2 2 MAX_RECTANGLE_TEXTURE_SIZE;
    D1Array GL_TEXTURE_1D_ARRAY GL_PROXY_TEXTURE_1D_ARRAY GL_TEXTURE_BINDING_1D_ARRAY Since::GL, 2 1 MAX_TEXTURE_SIZE;
    D2Array GL_TEXTURE_2D_ARRAY GL_PROXY_TEXTURE_2D_ARRAY GL_TEXTURE_BINDING_2D_ARRAY
        Since::both(10, 30), 3 2 MAX_TEXTURE_SIZE;
    CubeArray GL_TEXTURE_CUBE_MAP_ARRAY GL_PROXY_TEXTURE_CUBE_MAP_ARRAY GL_TEXTURE_BINDING_CUBE_MAP_ARRAY
        Since::both(10, 32).or("GL_OES_texture_cube_map_array"), 3 2 MAX_CUBE_MAP_TEXTURE_SIZE;
    Buffer GL_TEXTURE_BUFFER GL_NONE GL_TEXTURE_BINDING_BUFFER
        Since::both(31, 32).or("GL_OES_texture_buffer"), 1 1 MAX_TEXTURE_BUFFER_SIZE;
    Multisample GL_TEXTURE_2D_MULTISAMPLE GL_PROXY_TEXTURE_2D_MULTISAMPLE GL_TEXTURE_BINDING_2D_MULTISAMPLE
        Since::both(10, 31), 2 2 MAX_TEXTURE_SIZE;
    MultisampleArray GL_TEXTURE_2D_MULTISAMPLE_ARRAY GL_PROXY_TEXTURE_2D_MULTISAMPLE_ARRAY
        GL_TEXTURE_BINDING_2D_MULTISAMPLE_ARRAY
        Since::both(10, 32).or("GL_OES_texture_storage_multisample_2d_array"), 3 2 MAX_TEXTURE_SIZE;
    External GL_TEXTURE_EXTERNAL_OES GL_NONE GL_TEXTURE_BINDING_EXTERNAL_OES
        Since::NONE.or("GL_OES_EGL_image_external"), 2 2 MAX_TEXTURE_SIZE;
}

pub const GETS: &[Get] = ROWS;
pub const INDEXED_GETS: &[IndexedGet] = INDEXED_ROWS;

impl Kind {
    #[inline]
    pub fn row(self) -> &'static KindRow {
        &KINDS[self as usize]
    }

    pub fn from_target(target: GLenum) -> Option<Kind> {
        KINDS.iter().find(|row| row.target == target).map(|row| row.kind)
    }

    /// The kind that `target` binds in this context.
    #[inline]
    pub fn bindable(ctx: &Context, target: GLenum) -> GlResult<Kind> {
        let kind = Kind::from_target(target).filter(|kind| ctx.supports(kind.row().since));
        kind.ok_or_else(|| bad_enum("texture target", target))
    }

    pub fn is_multisample(self) -> bool {
        matches!(self, Kind::Multisample | Kind::MultisampleArray)
    }

    pub fn is_cube(self) -> bool {
        matches!(self, Kind::Cube | Kind::CubeArray)
    }

    pub fn is_array(self) -> bool {
        self.row().dimensions > self.row().spatial
    }

    pub fn has_layers(self) -> bool {
        self.is_array() || matches!(self, Kind::D3 | Kind::Cube)
    }

    pub fn has_mipmaps(self) -> bool {
        self.takes_pixels() && self != Kind::Rectangle
    }

    /// Whether its images can be given and read as pixels.
    pub fn takes_pixels(self) -> bool {
        !self.is_multisample() && !matches!(self, Kind::Buffer | Kind::External)
    }

    pub fn faces(self) -> u32 {
        if self == Kind::Cube { 6 } else { 1 }
    }

    /// The levels of a full chain that starts at `size`.
    pub fn level_count(self, size: [u32; 3]) -> u32 {
        let longest = size.into_iter().take(self.row().spatial as usize).max().unwrap_or(1);
        if self.has_mipmaps() { longest.max(1).ilog2() + 1 } else { 1 }
    }

    pub fn check_level(self, level: GLint) -> GlResult<u32> {
        let count = self.level_count([self.row().max_size; 3]);
        ensure!((0..count as GLint).contains(&level), GL_INVALID_VALUE, "level {level} is not from 0 to {}", count - 1);
        Ok(level as u32)
    }

    /// `size` after `steps` halvings.
    pub fn shrink(self, size: [u32; 3], steps: u32) -> [u32; 3] {
        let spatial = self.row().spatial as usize;
        std::array::from_fn(
            |axis| if axis < spatial { (size[axis] >> steps).max(size[axis].min(1)) } else { size[axis] },
        )
    }

    /// Whether an image of `size` is within the limits at `level`.
    pub fn fits(self, size: [u32; 3], level: u32) -> bool {
        let row = self.row();
        let limit = |axis| if axis < row.spatial { row.max_size >> level } else { MAX_ARRAY_TEXTURE_LAYERS };
        (0..3).all(|axis| size[axis as usize] <= limit(axis))
    }

    pub fn check_shape(self, [width, height, depth]: [u32; 3]) -> GlResult {
        ensure!(!self.is_cube() || width == height, GL_INVALID_VALUE, "a face of {width} by {height} is not square");
        let has_whole_cubes = self != Kind::CubeArray || depth.is_multiple_of(6);
        ensure!(has_whole_cubes, GL_INVALID_VALUE, "{depth} faces are not a whole number of cubes");
        Ok(())
    }

    /// From GL's axes to an image's, and back: a 1D array's rows are layers.
    pub fn orient<T>(self, [x, y, z]: [T; 3]) -> [T; 3] {
        if self == Kind::D1Array { [x, z, y] } else { [x, y, z] }
    }

    pub fn orient_region(self, region: Region) -> Region {
        Region { origin: self.orient(region.origin), size: self.orient(region.size) }
    }
}

/// Any enum that names a texture or a part of one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Target {
    pub kind: Kind,
    /// One face of a cube map.
    pub face: Option<u32>,
    pub is_proxy: bool,
    /// The texture was given by name, so a cube map stands for its six faces as layers.
    pub is_named: bool,
}

impl Target {
    pub fn parse(ctx: &Context, target: GLenum) -> Option<Target> {
        let face = target.checked_sub(GL_TEXTURE_CUBE_MAP_POSITIVE_X).filter(|&face| face < 6);
        let matches = |row: &&KindRow| row.target == target || (row.proxy == target && target != 0 && !ctx.is_es());
        let row = if face.is_some() { Kind::Cube.row() } else { KINDS.iter().find(matches)? };
        ctx.supports(row.since).then_some(Target {
            kind: row.kind,
            face,
            is_proxy: row.proxy == target,
            is_named: false,
        })
    }

    /// Whether it names a texture object as a whole.
    pub fn is_whole(self) -> bool {
        self.face.is_none() && !self.is_proxy
    }

    /// Whether it names something that has one image at each level.
    pub fn is_image(self) -> bool {
        self.kind != Kind::Cube || self.face.is_some() || self.is_proxy || self.is_named
    }

    /// Whether a call of so many dimensions can give it pixels.
    pub fn takes_pixels(self, dimensions: u32) -> bool {
        let own = if self.kind == Kind::Cube && self.is_named { 3 } else { self.kind.row().dimensions };
        self.is_image() && self.kind.takes_pixels() && own == dimensions
    }
}
