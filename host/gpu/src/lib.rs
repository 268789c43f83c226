//! Chooses the graphics adapter for voxfuse and compiles its shaders.
