//! The built-in metrics. To add one, write its file and name it here.

mod ag;
mod cc;
mod cnr;
mod ei;
mod entropy;
mod fmi;
mod mef_ssim;
mod mi;
mod ms_ssim;
mod mse;
mod nabf;
mod piella;
mod qabf;
mod qcb;
mod qcv;
mod scd;
mod sd;
mod sf;
mod ssim;
mod vif;

use super::definition::{Definition, Parameter};
use super::variant::Variant;

/// Makes [`Metric`] from a list of its variants and their definitions.
macro_rules! metrics {
    ($($(#[$doc:meta])* $name:ident => $definition:path,)*) => {
        /// A built-in metric.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Metric {
            $($(#[$doc])* $name,)*
        }

        impl Metric {
            /// Every metric that there is, in the order of reports.
            pub const EVERY: &[Self] = &[$(Self::$name,)*];

            pub(super) fn definition(self) -> &'static Definition {
                match self {
                    $(Self::$name => &$definition,)*
                }
            }
        }
    };
}

metrics! {
    /// The entropy of the fusion's 256-bin histogram.
    Entropy => entropy::ENTROPY,
    /// The mutual information with each source, summed.
    Mi => mi::MI,
    /// The fusion's standard deviation.
    Sd => sd::SD,
    /// Spatial frequency (Eskicioglu and Fisher 1995).
    Sf => sf::SF,
    /// The average gradient.
    Ag => ag::AG,
    /// Edge preservation, Q^AB/F (Xydeas and Petrović 2000).
    Qabf => qabf::QABF,
    /// Structural similarity (Wang et al. 2004).
    Ssim => ssim::SSIM,
    /// Peak signal-to-noise ratio.
    Psnr => mse::PSNR,
    /// The root of the mean squared error.
    Rmse => mse::RMSE,
    /// The mean squared error.
    Mse => mse::MSE,
    /// Contrast preservation, Q_CB (Chen and Blum 2009); 2D only.
    Qcb => qcb::QCB,
    /// The mean correlation with the sources.
    Cc => cc::CC,
    /// The sum of the correlations of differences (Aslantas and Bendes 2015).
    Scd => scd::SCD,
    /// Visual information fidelity (Sheikh and Bovik 2006), summed over the sources.
    Vif => vif::VIF,
    /// Visual information fidelity for fusion (Han et al. 2013).
    Viff => vif::VIFF,
    /// Normalised mutual information, Q_MI (Hossny et al. 2008).
    Qmi => mi::QMI,
    /// Nonlinear correlation information entropy (Wang et al. 2005).
    Ncie => mi::NCIE,
    /// Edge intensity.
    Ei => ei::EI,
    /// Fusion artefacts, N^AB/F (Kumar 2013).
    Nabf => nabf::NABF,
    /// The fusion quality index, Q_S (Piella and Heijmans 2003).
    Qs => piella::QS,
    /// Its weighted form, Q_W.
    Qw => piella::QW,
    /// Its edge-dependent form, Q_E.
    Qe => piella::QE,
    /// Q_Y (Yang et al. 2008).
    Qy => piella::QY,
    /// Q_CV (Chen and Varshney 2007); 2D only.
    Qcv => qcv::QCV,
    /// Feature mutual information (Haghighat and Razian 2014); 2D only.
    Fmi => fmi::FMI,
    /// Structural similarity to the best of the sources (Ma et al. 2015).
    MefSsim => mef_ssim::MEF_SSIM,
    /// Multi-scale structural similarity (Wang et al. 2003).
    MsSsim => ms_ssim::MS_SSIM,
    /// The contrast-to-noise ratio of what the mask marks, against its surroundings.
    Cnr => cnr::CNR,
}

impl Metric {
    /// All that the default table has. It stays short; [`Metric::EVERY`] grows.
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

    /// The metrics that are reported when none is asked for.
    pub fn defaults(variant: Variant) -> &'static [Self] {
        use Metric::{Ag, Cc, Entropy, Mi, Mse, Psnr, Qabf, Scd, Sd, Sf, Ssim, Vif};
        match variant {
            Variant::Textbook | Variant::Vifb => Self::ALL,
            // The eight of the paper's tables, then the rest of its evaluator's.
            Variant::Cddfuse => &[Entropy, Sd, Sf, Mi, Scd, Vif, Qabf, Ssim, Ag, Cc, Psnr, Mse],
        }
    }

    /// The metric with this key.
    pub fn find(key: &str) -> Option<Self> {
        Self::EVERY.iter().copied().find(|metric| metric.key() == key)
    }

    /// The name in JSON and on the command line.
    pub fn key(self) -> &'static str {
        self.definition().key
    }

    /// The heading of a table's column.
    pub fn symbol(self) -> &'static str {
        self.definition().symbol
    }

    /// The name in full.
    pub fn title(self) -> &'static str {
        self.definition().title
    }

    /// Whether a higher value is taken to mean a better fusion.
    pub fn higher_is_better(self) -> bool {
        self.definition().higher_is_better
    }

    #[doc(hidden)]
    pub fn parameters(self) -> &'static [Parameter] {
        self.definition().parameters
    }
}
