//! Readers and writers of medical volumes, pictures, meshes and colour tables.

pub mod mesh;
