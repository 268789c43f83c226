//! The wgpu ray caster of voxfuse.
