//! The six-tissue head, from a raw CT and a raw MRI.

use std::sync::{Arc, Mutex, PoisonError};

use voxfuse_scene::{HeadRecipe, Pipeline, Scene};

use crate::{Error, ErrorKind, Library, Result};

/// A library for the scene of a head, which remembers the doubts of its steps.
#[derive(Clone)]
pub struct HeadWork {
    library: Library,
    doubts: Arc<Mutex<Vec<String>>>,
}

impl HeadWork {
    /// What to render the scene with.
    pub fn library(&self) -> &Library {
        &self.library
    }

    /// The doubts of the steps that have run, such as a poor registration. They are also among the notices.
    pub fn doubts(&self) -> Vec<String> {
        self.doubts.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}

impl Library {
    /// Starts on a [recipe's](HeadRecipe::scene) `scene`, by checking that its first scan is a CT.
    ///
    /// `ct_name` is what an error calls that scan.
    pub fn start_head(&self, scene: &Scene, ct_name: &str) -> Result<HeadWork> {
        // A doubt is told once, as its result is made. So this starts with no results.
        let doubts = Arc::new(Mutex::new(Vec::new()));
        let heard = doubts.clone();
        let caller = self.clone();
        let pipeline = Pipeline::new(self.plugins()).on_notice(move |notice| {
            if notice.is_doubt {
                heard.lock().unwrap_or_else(PoisonError::into_inner).push(notice.message.clone());
            }
            caller.tell(notice);
        });
        let library = Self::from(pipeline).reporting_to(&self.progress);

        if !HeadRecipe::has_true_ct(&library.evaluate(scene)?)? {
            let message = format!(
                "{ct_name} is not a CT in Hounsfield units; give the CT first, then the MRI"
            );
            return Err(Error::new(ErrorKind::Data, message));
        }
        Ok(HeadWork { library, doubts })
    }
}
