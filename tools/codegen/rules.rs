//! What the specification says about calls and gl.xml does not.

/// Whether `name` fits one of the space-separated patterns, each with at most one `*`.
fn fits(patterns: &str, name: &str) -> bool {
    let name = name.strip_prefix("gl").unwrap_or(name);
    patterns.split_whitespace().any(|pattern| match pattern.split_once('*') {
        Some((start, end)) => name.starts_with(start) && name.ends_with(end),
        None => name == pattern,
    })
}

pub fn scalar_type(c_type: &str) -> &'static str {
    match c_type {
        "GLenum" | "GLuint" | "GLbitfield" | "GLhandleARB" => "u32",
        "GLint" | "GLsizei" => "i32",
        "GLfixed" | "GLclampx" => "Fixed",
        "GLfloat" | "GLclampf" => "f32",
        "GLdouble" | "GLclampd" => "f64",
        "GLboolean" => "Boolean",
        "GLbyte" => "i8",
        "void" | "GLvoid" | "GLubyte" | "GLchar" | "GLcharARB" => "u8",
        "GLshort" => "i16",
        "GLushort" => "u16",
        "GLhalfNV" => "Half",
        "GLint64" | "GLint64EXT" => "i64",
        "GLuint64" | "GLuint64EXT" => "u64",
        "GLintptr" | "GLsizeiptr" | "GLintptrARB" | "GLsizeiptrARB" => "isize",
        "GLDEBUGPROC" | "GLDEBUGPROCARB" | "GLDEBUGPROCKHR" => "DebugCallback",
        _ => "usize",
    }
}

/// Handlers bind some parameters by name, which the registry does not always keep within a family.
pub fn parameter_name(call: &str, name: String) -> String {
    if fits("MultiTexCoord4x*", call) && name == "texture" { "target".to_owned() } else { name }
}

/// The calls that an extension has only together with another that we lack.
pub fn needs_absent_extension(name: &str) -> bool {
    const CALLS: &str = "NamedProgramLocalParameterI* NamedProgramLocalParametersI* GetNamedProgramLocalParameterI* \
        NamedRenderbufferStorageMultisampleCoverageEXT NamedFramebufferTextureFaceEXT TextureRenderbufferEXT \
        MultiTexRenderbufferEXT TexturePageCommitmentEXT VertexWeighth*";
    fits(CALLS, name)
}

/// The call that an extension's call is the same as, where the registry does not say so.
pub fn unlisted_alias(name: &str) -> Option<String> {
    const SAME_WITHOUT_SUFFIX: &str = "Getn*ARB GetGraphicsResetStatusARB GetGraphicsResetStatusEXT GetnUniform*EXT \
        ReadnPixelsEXT IsTextureEXT AreTexturesResidentEXT DeleteTexturesEXT GenTexturesEXT *3DOES QueryCounterEXT PrimitiveRestartIndexNV \
        GenQueriesEXT DeleteQueriesEXT IsQueryEXT BeginQueryEXT EndQueryEXT GetQueryivEXT GetQueryObjectuivEXT \
        GetQueryObjectivEXT ActiveShaderProgramEXT BindProgramPipelineEXT CreateShaderProgramvEXT \
        DeleteProgramPipelinesEXT GenProgramPipelinesEXT GetProgramPipeline*EXT IsProgramPipelineEXT \
        UseProgramStagesEXT ValidateProgramPipelineEXT TextureBarrierNV GetProgramResourceLocationIndexEXT \
        *xOES *xvOES GetFixedvOES ClipPlanefOES FrustumfOES OrthofOES Blend*SeparateOES BlendEquationOES \
        *FramebufferOES *FramebuffersOES *RenderbufferOES *RenderbuffersOES CheckFramebufferStatusOES \
        FramebufferTexture2DOES RenderbufferStorageOES GetRenderbufferParameterivOES GetFramebufferAttachmentParameterivOES \
        GenerateMipmapOES GetClipPlanefOES ProgramUniform*dEXT ProgramUniform*dvEXT \
        CopyImageSubDataNV ReadBufferNV";
    fits(SAME_WITHOUT_SUFFIX, name)
        .then(|| name.trim_end_matches(|c: char| c.is_ascii_uppercase()).to_owned())
        .map(|stem| if stem.ends_with(|c: char| c.is_ascii_digit()) { stem + "D" } else { stem })
}

/// The desktop calls, one of which does what a call of OpenGL ES 1 does with fixed-point or single numbers.
pub fn twins(name: &str) -> [String; 2] {
    let (stem, vector) = name.strip_suffix("xv").map_or((name.trim_end_matches(['x', 'f']), ""), |stem| (stem, "v"));
    [format!("{stem}f{vector}").replace("Fixedvf", "Floatv"), stem.to_owned()]
}

/// GL 4.5 compatibility, section 21.4.1: the calls that run at once while a display list is open.
pub fn is_listable(name: &str) -> bool {
    const IMMEDIATE: &str = "Get* Is* Gen* Delete* Create* Are* Check* NewList EndList *Pointer *PointerEXT \
        ClientActiveTexture *ClientState *ClientAttrib InterleavedArrays *VertexAttribArray *VertexArrayAttrib \
        VertexArray* BindVertex* VertexAttrib*Format VertexAttribBinding VertexBindingDivisor PrimitiveRestartIndex* \
        PixelStore* Read*Pixels Flush* Finish FeedbackBuffer SelectBuffer RenderMode BindBuffer* Buffer* NamedBuffer* \
        MapBuffer* MapNamedBuffer* Unmap* Copy*BufferSubData ClearBuffer*Data ClearNamedBuffer* Invalidate* \
        BindFramebuffer* BindRenderbuffer* Framebuffer* NamedFramebuffer* Renderbuffer* NamedRenderbuffer* \
        ShaderSource ShaderBinary CompileShader ReleaseShaderCompiler AttachShader DetachShader LinkProgram \
        ValidateProgram* BindProgramPipeline ProgramBinary ProgramParameteri BindAttribLocation BindFragData* TransformFeedback* \
        TexBuffer* TextureBuffer* TexStorage* TextureStorage* TextureView TexImage*Multisample *Sync Debug* \
        *DebugGroup Object*Label *ockArraysEXT *ClientStateiEXT *ClientStateIndexedEXT *AttribDefaultEXT \
        *ableVertexArrayEXT NamedStringARB CompileShaderIncludeARB MaxShaderCompilerThreads* LabelObjectEXT";
    !fits(IMMEDIATE, name)
}

/// GL 4.5 compatibility, section 10.7.5: the calls that may stand between glBegin and glEnd.
pub fn is_per_vertex(name: &str) -> bool {
    const ALLOWED: &str = "Vertex2* Vertex3* Vertex4* VertexP2* VertexP3* VertexP4* Color3* Color4* ColorP3* ColorP4* \
        SecondaryColor3* SecondaryColorP3* Normal3* NormalP3* TexCoord1* TexCoord2* TexCoord3* TexCoord4* TexCoordP* \
        MultiTexCoord* FogCoordf* FogCoordd* FogCoordh* Indexd* Indexf* Indexi* Indexs* Indexub* EdgeFlag EdgeFlagv \
        VertexAttrib* ArrayElement EvalCoord* EvalPoint* Material* CallList CallLists End PrimitiveRestartNV";
    fits(ALLOWED, name) && !fits("*Pointer *Format *Binding *Divisor", name)
}

/// The variant of `gl::call::Class` that a call belongs to.
pub fn class(name: &str) -> &'static str {
    const STATE: &str = "Enable Disable Enablei Disablei *ClientState IsEnabled* GetError GetBooleanv GetIntegerv GetFloatv \
        GetDoublev GetString GetUniformLocation ActiveTexture ClientActiveTexture BindTexture BindSampler BindBuffer \
        BindVertexArray UseProgram Uniform* TexParameter* TexEnv* TexGen* MatrixMode LoadIdentity LoadMatrix* MultMatrix* \
        PushMatrix PopMatrix Translate* Rotate* Scale* Ortho Frustum PushAttrib PopAttrib *ClientAttrib PixelStore* \
        BlendFunc* BlendEquation* BlendColor DepthFunc DepthMask ColorMask StencilFunc StencilOp StencilMask Scissor \
        CullFace FrontFace LineWidth LineStipple PointSize PolygonMode PolygonOffset ShadeModel AlphaFunc Light* Fog* \
        Hint ListBase WindowPos* RasterPos* Bitmap Begin Rect*";
    match name {
        _ if is_per_vertex(name) => "Vertex",
        _ if fits(STATE, name) => "State",
        _ => "Other",
    }
}

/// Whether a call's result could depend on the floating-point mode. Values of a vertex are only stored.
pub fn computes(name: &str) -> bool {
    const STORES: &str = "Enable Disable IsEnabled GetError ActiveTexture BindTexture BindSampler BindBuffer* \
        BindVertexArray UseProgram Uniform*";
    if is_per_vertex(name) { fits("CallList* Eval*", name) } else { !fits(STORES, name) }
}

/// Whether a call comes by the million, and so gets a copy of the dispatcher with its handler inlined.
pub fn is_hot(name: &str) -> bool {
    const OF_VERTICES: &str =
        "Vertex2f* Vertex2d* Vertex2i Vertex3f* Vertex3d* Normal3f* Color3f* Color4f* Color4ub* TexCoord2f*";
    const OF_DRAWS: &str = "DrawArrays DrawElements DrawArraysIndirect DrawElementsIndirect BindTexture Uniform4f \
        Uniform4fv UniformMatrix4fv";
    fits(if is_per_vertex(name) { OF_VERTICES } else { OF_DRAWS }, name)
}

/// What a call returns when it raises an error.
pub fn failure_value(name: &str) -> u32 {
    const WAIT_FAILED: u32 = 0x911D;
    match name {
        "glClientWaitSync" => WAIT_FAILED,
        _ if fits("Get*Location Get*Index", name) => u32::MAX,
        _ => 0,
    }
}

/// GL 4.5, section 2.3.2: the calls that still answer once the context is lost.
pub fn survives_loss(name: &str) -> bool {
    fits("GetError GetGraphicsResetStatus GetSynciv GetQueryObjectuiv", name)
}
