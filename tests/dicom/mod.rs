//! DICOM through the command line.
