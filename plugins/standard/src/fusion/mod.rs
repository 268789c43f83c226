//! Fusion strategies.

mod bivariate;
mod checkerboard;
mod colour_overlay;
mod difference;
mod dtcwt;
mod dwt;
mod feathered;
mod fill_offset;
mod grey_difference;
mod guided_filter;
mod hsl_channels;
mod hsv_channels;
mod hue_preserving;
mod information;
mod interlace;
mod lab_channels;
mod laplacian_pyramid;
mod layered;
mod lp;
mod maximum;
mod nsst_papcnn;
mod pca;
mod peak;
mod rgb_channels;
mod shared;
mod weighted_average;

use voxfuse_plugin::Library;

pub fn library() -> Library {
    Library::new()
        .fusion(fill_offset::FillOffset)
        .fusion(weighted_average::WeightedAverage)
        .fusion(rgb_channels::RgbChannels)
        .fusion(colour_overlay::ColourOverlay)
        .fusion(layered::Layered)
        .fusion(feathered::Feathered)
        .fusion(interlace::Interlace)
        .fusion(hsl_channels::HslChannels)
        .fusion(hsv_channels::HsvChannels)
        .fusion(lab_channels::LabChannels)
        .fusion(bivariate::Bivariate)
        .fusion(pca::Pca)
        .fusion(peak::Peak)
        .fusion(grey_difference::GreyDifference)
        .fusion(information::Information)
        .fusion(hue_preserving::HuePreserving)
        .fusion(maximum::Maximum)
        .fusion(checkerboard::Checkerboard)
        .fusion(difference::Difference)
        .fusion(laplacian_pyramid::LaplacianPyramid)
        .fusion(guided_filter::GuidedFilter)
        .fusion(dwt::Dwt)
        .fusion(dtcwt::Dtcwt)
        .fusion(lp::Lp)
        .fusion(nsst_papcnn::NsstPapcnn)
}
