//! What a sidecar file would hold, for a volume that stays in memory.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::schema::StoredLook;
use crate::appearance::SegmentLook;

/// How the segments of a fused volume look: each as the source that it came from.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(from = "Vec<StoredLook>", into = "Vec<StoredLook>")]
pub struct SegmentLooks(pub(crate) Arc<Vec<SegmentLook>>);

impl From<Vec<StoredLook>> for SegmentLooks {
    fn from(stored: Vec<StoredLook>) -> Self {
        Self(Arc::new(stored.into_iter().map(Into::into).collect()))
    }
}

impl From<SegmentLooks> for Vec<StoredLook> {
    fn from(looks: SegmentLooks) -> Self {
        looks.0.iter().cloned().map(Into::into).collect()
    }
}
