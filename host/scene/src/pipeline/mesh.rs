//! From a source's file to its mesh or point cloud, in its place.

use std::sync::Arc;

use voxfuse_formats::TransformContext;
use voxfuse_formats::mesh::{MeshSpace, read_mesh_in};
use voxfuse_volume::{Bounds, Mesh, Transform};

use super::item::Item;
use super::resources::Notice;
use crate::Result;
use crate::graph::{MeshNode, NodeKind};
use crate::store::{Buffer, Product, Stored};

impl Stored for Arc<Mesh> {
    fn buffers(&self) -> Vec<Buffer> {
        let all =
            [Buffer::of(&self.positions), Buffer::of(&self.normals), Buffer::of(&self.triangles)];
        all.into()
    }
}

/// An [`Item`] that is a mesh or a point cloud.
#[derive(Clone, Copy)]
pub(crate) struct MeshItem<'e> {
    item: Item<'e>,
    pub node: &'e MeshNode,
}

impl<'e> Item<'e> {
    pub fn as_mesh(self) -> Option<MeshItem<'e>> {
        match &self.node.kind {
            NodeKind::Mesh(node) => Some(MeshItem { item: self, node }),
            _ => None,
        }
    }
}

impl MeshItem<'_> {
    pub fn mesh(self) -> Result<Arc<Mesh>> {
        self.item.kept(Product::Mesh, self.item.node.key, || {
            let mut mesh = self.read()?;
            self.placement(&mesh)?.move_mesh(&mut mesh);
            if mesh.normals.is_empty() && !mesh.triangles.is_empty() {
                mesh.normals = voxfuse_process::surface::vertex_normals(&mesh);
            }
            Ok(Arc::new(mesh))
        })
    }

    fn read(self) -> Result<Mesh> {
        let MeshNode { source, path, .. } = self.node;
        // Scene format 1 takes a file that does not say for RAS.
        let (mesh, notices) =
            read_mesh_in(path, Some(source.mesh_space.unwrap_or(MeshSpace::Ras)))?;
        if source.mesh_space.is_some() {
            notices.iter().for_each(|notice| self.item.run.tell(Notice::of_file(path, notice)));
        }
        Ok(mesh)
    }

    /// Its transforms, and then its move by hand.
    fn placement(self, mesh: &Mesh) -> Result<Transform> {
        let transform =
            self.item.read_transforms(&self.node.transforms, &TransformContext::default())?;
        let centre = transform.move_point(bounds_of(mesh).centre());
        Ok(transform.then(&self.node.source.move_by_hand(centre).unwrap_or_default()))
    }
}

pub(super) fn bounds_of(mesh: &Mesh) -> Bounds {
    Bounds::around(mesh.positions.iter().map(|position| glam::Vec3::from(*position).as_dvec3()))
}
