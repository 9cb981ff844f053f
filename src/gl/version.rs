//! APIs and versions, and the rule that says which of them have a piece of state.
#![forbid(unsafe_code)]

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Api {
    #[default]
    Compat,
    Core,
    Es,
}

/// Where something exists. Versions are times ten.
#[derive(Clone, Copy, Debug)]
pub struct Since {
    /// The first version of each [`Api`].
    versions: [u8; 3],
    /// Separated by spaces.
    pub extensions: &'static str,
}

impl Since {
    const NEVER: u8 = u8::MAX;
    pub const ALWAYS: Self = Self::both(10, 20);
    /// Any desktop context.
    pub const GL: Self = Self::gl(10);
    /// Any context of the compatibility profile.
    pub const COMPAT: Self = Self::compat(10);
    /// Nowhere, but for the extensions added with [`Self::or`].
    pub const NONE: Self = Self::gl(Self::NEVER);

    pub const fn both(gl: u8, es: u8) -> Self {
        Self { versions: [gl, gl, es], extensions: "" }
    }

    pub const fn gl(version: u8) -> Self {
        Self::both(version, Self::NEVER)
    }

    pub const fn es(version: u8) -> Self {
        Self::both(Self::NEVER, version)
    }

    pub const fn compat(version: u8) -> Self {
        Self::gl(version).not_in_core()
    }

    pub const fn not_in_core(mut self) -> Self {
        self.versions[Api::Core as usize] = Self::NEVER;
        self
    }

    /// Also wherever one of these space-separated extensions is reported.
    pub const fn or(self, extensions: &'static str) -> Self {
        Self { extensions, ..self }
    }

    #[inline]
    pub fn has_version(self, api: Api, version: u8) -> bool {
        // Indexing would put a constant in memory, and read it back.
        let [a, b, c] = self.versions;
        version >= (u32::from_le_bytes([a, b, c, 0]) >> (8 * api as u32)) as u8
    }

    pub fn extensions(self) -> impl Iterator<Item = &'static str> {
        self.extensions.split_ascii_whitespace()
    }
}
