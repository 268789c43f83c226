//! The WGSL of the voxfuse ray caster.
