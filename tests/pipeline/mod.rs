//! Scenes, and the commands that fuse and render them.
