//! The rest of libglvnd's symbols, which belong to extensions that we do not report. A program that links one is bound
//! to it as it starts, though it calls it only where the extension is. No GetProcAddress gives them.

use super::dispatch::unsupported;
use crate::enums::glx::GLX_NO_EXTENSION;

/// Exports functions that ignore their arguments, and return what `$result` gives for their name.
macro_rules! unserved {
    ($result:expr; $($name:ident)*) => {$(
        #[unsafe(no_mangle)]
        extern "C" fn $name() -> usize {
            $result(stringify!($name))
        }
    )*};
}

// GL calls that our copy of the registry lacks.
unserved! {
    unsupported;
    glAsyncCopyBufferSubDataNVX glAsyncCopyImageSubDataNVX glBindANCCaptureStreamBufferNVX glBindTransformFeedbackEXT
    glBufferDataSysmem glClientWaitSemaphoreui64NVX glClientWaitSyncValueuiNVX glColor3x glCompressedTexImage3DNV
    glCompressedTexSubImage3DNV glCopyTexSubImage3DNV glCreateProgressFenceNVX glDebugMessageCallbackOES
    glDebugMessageControlOES glDebugMessageInsertOES glDeleteTransformFeedbacksEXT glDepthRangeArraydvNV
    glDepthRangeIndexeddNV glDevtoolsCorrelationIdNVX glDevtoolsInvokeStreamedCallbackNVX glDrawMeshNV glFenceValueuiNVX
    glFramebufferParameteriMESA glFramebufferTextureLayerNV glGenTransformFeedbacksEXT glGetCompressedTexImageNV
    glGetDebugMessageLogOES glGetFramebufferParameterivMESA glGetNamedBufferParameteri64vEXT glGetObjectLabelOES
    glGetObjectPtrLabelOES glGetPointervOES glGetQueryObjectui64vNV glGetSyncv64NVX glGetTexImageNV
    glGetTexLevelParameterfvNV glGetTexLevelParameterivNV glGetVideoCaptureANCStreamivNVX glGpuSyncAcquireNVX
    glGpuSyncCreateNVX glGpuSyncDestroyNVX glGpuSyncReleaseNVX glIsTransformFeedbackEXT glLoadTransformEXT
    glMultTransformEXT glMultiTexCoord1x glMultiTexCoord1xv glMultiTexCoord2x glMultiTexCoord2xv glMultiTexCoord3x
    glMultiTexCoord3xv glMultiTexCoord4xv glMulticastScissorArrayvNVX glMulticastViewportArrayvNVX
    glMulticastViewportPositionWScaleNVX glNVENCInterOpFunctionNVX glObjectLabelOES glObjectPtrLabelOES
    glPatchParameterfvEXT glPatchParameterfvNV glPatchParameteriNV glPauseTransformFeedbackEXT glPopDebugGroupOES
    glPrimitiveRestart glPushDebugGroupOES glQueryCounterNV glResumeTransformFeedbackEXT glSignalSemaphoreui64NVX
    glTexImage3DNV glTexSubImage3DNV glUploadGpuMaskNVX glValidBackBufferHintAutodesk glWaitSemaphoreui64NVX
    glWaitSyncValueuiNVX glWindowBackBufferHintAutodesk
}

// GLX calls that fail with null or False.
unserved! {
    |_| 0;
    glXAllocateMemoryNV glXBindChannelToWindowSGIX glXBindHyperpipeSGIX glXBindSwapBarrierNV glXBindSwapBarrierSGIX
    glXBindTexImageEXT glXBlitContextFramebufferAMD glXChannelRectSGIX glXChannelRectSyncSGIX glXChooseFBConfigSGIX
    glXCopyBufferSubDataNV glXCopyImageSubDataNV glXCreateAssociatedContextAMD glXCreateAssociatedContextAttribsAMD
    glXCreateContextWithConfigSGIX glXCreateGLXPbufferSGIX glXCreateGLXPixmapMESA glXCreateGLXPixmapWithConfigSGIX
    glXCushionSGI glXDelayBeforeSwapNV glXDeleteAssociatedContextAMD glXDestroyGLXPbufferSGIX
    glXDestroyHyperpipeConfigSGIX glXEnumerateVideoCaptureDevicesNV glXEnumerateVideoDevicesNV glXFreeContextEXT
    glXFreeMemoryNV glXGetAGPOffsetMESA glXGetContextGPUIDAMD glXGetContextIDEXT glXGetCurrentAssociatedContextAMD
    glXGetDriverConfig glXGetFBConfigFromVisualSGIX glXGetGPUIDsAMD glXGetGPUInfoAMD glXGetMscRateOML glXGetScreenDriver
    glXGetSelectedEventSGIX glXGetSyncValuesOML glXGetTransparentIndexSUN glXGetVisualFromFBConfigSGIX
    glXHyperpipeAttribSGIX glXHyperpipeConfigSGIX glXImportContextEXT glXJoinSwapGroupNV glXJoinSwapGroupSGIX
    glXLockVideoCaptureDeviceNV glXMakeAssociatedContextCurrentAMD glXNamedCopyBufferSubDataNV glXQueryChannelDeltasSGIX
    glXQueryChannelRectSGIX glXQueryFrameCountNV glXQueryGLXPbufferSGIX glXQueryHyperpipeAttribSGIX
    glXQueryHyperpipeBestAttribSGIX glXQueryHyperpipeConfigSGIX glXQueryHyperpipeNetworkSGIX glXQueryMaxSwapBarriersSGIX
    glXQueryMaxSwapGroupsNV glXQuerySwapGroupNV glXReleaseBuffersMESA glXReleaseTexImageEXT
    glXReleaseVideoCaptureDeviceNV glXResetFrameCountNV glXSelectEventSGIX glXSet3DfxModeMESA glXSwapBuffersMscOML
    glXWaitForMscOML glXWaitForSbcOML
}

// GLX calls for which zero means success.
unserved! {
    |_| GLX_NO_EXTENSION as usize;
    glXBindVideoCaptureDeviceNV glXBindVideoDeviceNV glXBindVideoImageNV glXGetFBConfigAttribSGIX glXGetRefreshRateSGI
    glXGetVideoDeviceNV glXGetVideoInfoNV glXGetVideoSyncSGI glXQueryContextInfoEXT glXQueryVideoCaptureDeviceNV
    glXReleaseVideoDeviceNV glXReleaseVideoImageNV glXSendPbufferToVideoNV glXWaitVideoSyncSGI
}
