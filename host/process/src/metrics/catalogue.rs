//! The names of the metrics, of their variants, and of the reasons for having no value.

use serde::{Deserialize, Serialize};

/// A built-in metric.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Metric {
    /// The entropy of the fusion's 256-bin histogram.
    Entropy,
    /// The mutual information with each source, summed.
    Mi,
    /// The fusion's standard deviation.
    Sd,
    /// Spatial frequency (Eskicioglu and Fisher 1995).
    Sf,
    /// The average gradient.
    Ag,
    /// Edge preservation, Q^AB/F (Xydeas and Petrović 2000).
    Qabf,
    /// Structural similarity (Wang et al. 2004).
    Ssim,
    /// Peak signal-to-noise ratio.
    Psnr,
    /// The root of the mean squared error.
    Rmse,
    /// The mean squared error.
    Mse,
    /// Contrast preservation, Q_CB (Chen and Blum 2009); 2D only.
    Qcb,
}

impl Metric {
    /// Every metric, in the order of reports.
    pub const ALL: &[Self] = &[
        Self::Entropy,
        Self::Mi,
        Self::Sd,
        Self::Sf,
        Self::Ag,
        Self::Qabf,
        Self::Ssim,
        Self::Psnr,
        Self::Rmse,
        Self::Mse,
        Self::Qcb,
    ];

    /// The metric with this key.
    pub fn find(key: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|metric| metric.key() == key)
    }

    /// The name in JSON and on the command line.
    pub fn key(self) -> &'static str {
        self.names()[0]
    }

    /// The heading of a table's column.
    pub fn symbol(self) -> &'static str {
        self.names()[1]
    }

    /// The name in full.
    pub fn title(self) -> &'static str {
        self.names()[2]
    }

    /// Whether a higher value is taken to mean a better fusion.
    pub fn higher_is_better(self) -> bool {
        !matches!(self, Self::Rmse | Self::Mse)
    }

    fn names(self) -> [&'static str; 3] {
        match self {
            Self::Entropy => ["entropy", "Entropy", "Entropy"],
            Self::Mi => ["mi", "MI", "Mutual information"],
            Self::Sd => ["sd", "SD", "Standard deviation"],
            Self::Sf => ["sf", "SF", "Spatial frequency"],
            Self::Ag => ["ag", "AG", "Average gradient"],
            Self::Qabf => ["qabf", "Qabf", "Edge preservation (Xydeas and Petrović)"],
            Self::Ssim => ["ssim", "SSIM", "Structural similarity"],
            Self::Psnr => ["psnr", "PSNR", "Peak signal-to-noise ratio, dB"],
            Self::Rmse => ["rmse", "RMSE", "Root mean squared error"],
            Self::Mse => ["mse", "MSE", "Mean squared error"],
            Self::Qcb => ["qcb", "Qcb", "Contrast preservation (Chen and Blum)"],
        }
    }
}

/// Whose definitions to follow.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Variant {
    /// The usual ones, in 2D and 3D.
    #[default]
    Textbook,
    /// Those of the VIFB benchmark (Zhang, Ye and Xiao 2020), quirks and all; for whole 2D pictures.
    Vifb,
}

impl Variant {
    /// `textbook` or `vifb`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Textbook => "textbook",
            Self::Vifb => "vifb",
        }
    }
}

impl std::str::FromStr for Variant {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        let known = [Self::Textbook, Self::Vifb];
        known.into_iter().find(|variant| variant.name() == name).ok_or("use textbook or vifb")
    }
}

/// Why a metric has no value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Undefined {
    /// Nothing counted.
    #[error("no voxel has a value in every image and lies in the mask")]
    NoVoxels,
    /// The metric's window fits nowhere.
    #[error("its window fits nowhere among the voxels that have values")]
    NoWindow,
    /// The metric divides by a contrast that is zero.
    #[error("an image is constant")]
    Flat,
    /// The error is zero.
    #[error("infinite, since the images are identical")]
    Identical,
    /// The metric has no 3D form.
    #[error("defined in 2D only")]
    Only2d,
    /// The metric reads the whole picture at once.
    #[error("it needs a picture with no missing pixels")]
    Gaps,
}
