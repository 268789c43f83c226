//! Meshes and point clouds.
