//! Write fusion strategies, transfer functions and other plugins for voxfuse.
