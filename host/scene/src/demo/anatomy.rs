//! A head made of formulas, in RAS millimetres.

use glam::{Vec3, vec3};

use super::shapes::{Labyrinth, carve, ellipsoid, join, tube};

/// How a tissue looks in CT (HU), T1-weighted MRI (arbitrary) and FDG PET (SUV).
pub type Tissue = Vec3;

pub const AIR: Tissue = vec3(-1000.0, 0.0, 0.0);
const SKIN: Tissue = vec3(10.0, 430.0, 0.6);
const FAT: Tissue = vec3(-90.0, 760.0, 0.3);
const MUSCLE: Tissue = vec3(55.0, 330.0, 0.9);
const BONE: Tissue = vec3(1250.0, 40.0, 0.3);
const MARROW: Tissue = vec3(620.0, 170.0, 0.7);
const TOOTH: Tissue = vec3(1900.0, 10.0, 0.0);
const FLUID: Tissue = vec3(8.0, 170.0, 0.1);
const GREY_MATTER: Tissue = vec3(39.0, 480.0, 7.0);
const WHITE_MATTER: Tissue = vec3(28.0, 740.0, 2.2);
const LESION_RIM: Tissue = vec3(52.0, 940.0, 20.0);
const LESION_CORE: Tissue = vec3(22.0, 290.0, 9.0);

const CEREBRUM_CENTRE: [f32; 3] = [0.0, -8.0, 26.0];
const CEREBRUM_RADII: [f32; 3] = [62.0, 82.0, 58.0];
const CORTEX_MM: f32 = 2.6;
const SULCUS_DEPTH_MM: f32 = 13.0;

/// Paints shapes over one another at one point, with edges `edge` millimetres wide.
struct Brush {
    tissue: Tissue,
    edge: f32,
}

impl Brush {
    fn paint(&mut self, distance: f32, tissue: Tissue) {
        let t = (0.5 - distance / self.edge).clamp(0.0, 1.0);
        self.tissue = self.tissue.lerp(tissue, t * t * (3.0 - 2.0 * t));
    }
}

pub struct Head {
    sulci: Labyrinth,
}

impl Head {
    pub fn new() -> Self {
        Self { sulci: Labyrinth::new(22.0) }
    }

    /// The tissue at `point`, as a scanner sees it that blurs edges over `edge` millimetres.
    pub fn at(&self, point: Vec3, edge: f32) -> Tissue {
        // Only the folds and the lesion differ between left and right.
        let mirrored = point.with_x(point.x.abs());
        let cavity = cranial_cavity(mirrored);
        let mut brush = Brush { tissue: AIR, edge };
        if cavity > -edge {
            let outside = skin(mirrored, cavity);
            if outside > edge {
                return AIR;
            }
            brush.paint(outside, SKIN);
            brush.paint(outside + 1.8, FAT);
            brush.paint(outside + 4.2, MUSCLE);
            paint_skeleton(&mut brush, mirrored, cavity, outside);
        }
        if cavity < edge {
            brush.paint(cavity, FLUID);
            self.paint_brain(&mut brush, point, mirrored, cavity);
        }
        brush.tissue
    }

    fn paint_brain(&self, brush: &mut Brush, point: Vec3, mirrored: Vec3, cavity: f32) {
        let envelope = cerebrum(mirrored).max(cavity + 2.5);
        let callosum = ellipsoid(point, [0.0, -4.0, 20.0], [60.0, 42.0, 22.0]);
        let midline = carve(mirrored.x - 1.0, callosum, 3.0);
        let mut pia = carve(envelope, midline, 5.0);
        if (-SULCUS_DEPTH_MM - 6.0..3.0).contains(&envelope) {
            let radii = Vec3::from(CEREBRUM_RADII);
            let normal =
                ((point - Vec3::from(CEREBRUM_CENTRE)) / (radii * radii)).normalize_or(Vec3::Z);
            // Taken mostly at the surface above, so that sulci run inwards and bend a little.
            let wall = self.sulci.distance(point - normal * envelope * 0.7, normal);
            let sulcus = wall.hypot((-envelope - SULCUS_DEPTH_MM).max(0.0)) - 0.7;
            pia = carve(pia, sulcus, 4.0);
        }
        brush.paint(pia, GREY_MATTER);
        brush.paint(pia + CORTEX_MM, WHITE_MATTER);

        let folia = (ellipsoid(mirrored, [0.0, -22.0, -24.0], [90.0, 20.0, 12.0]) * 1.3).sin();
        let cerebellum = carve(cerebellum(mirrored), envelope - 1.0, 3.0).max(cavity + 2.0);
        brush.paint(cerebellum + 0.5 * folia, GREY_MATTER);
        brush.paint(cerebellum + 7.0 + 3.5 * folia, WHITE_MATTER);
        brush.paint(tube(point, &BRAINSTEM), WHITE_MATTER);

        let thalamus = ellipsoid(mirrored, [11.0, -16.0, 10.0], [9.0, 15.0, 9.0]);
        let putamen = ellipsoid(mirrored, [27.0, 4.0, 10.0], [6.0, 17.0, 11.0]);
        let caudate = ellipsoid(mirrored, [15.0, 16.0, 19.0], [5.0, 11.0, 8.0]);
        brush.paint(thalamus.min(putamen).min(caudate), GREY_MATTER);
        let third_ventricle = ellipsoid(point, [0.0, -8.0, 10.0], [2.0, 15.0, 10.0]);
        brush.paint(join(tube(mirrored, &LATERAL_VENTRICLE), third_ventricle, 3.0), FLUID);

        let lesion = join(
            ellipsoid(point, [-29.0, 22.0, 29.0], [11.0, 12.0, 12.0]),
            ellipsoid(point, [-34.0, 13.0, 26.0], [8.0; 3]),
            5.0,
        );
        brush.paint(lesion, LESION_RIM);
        brush.paint(lesion + 4.5, LESION_CORE);
    }
}

const BRAINSTEM: [[f32; 4]; 4] = [
    [0.0, -14.0, -2.0, 11.0],
    [0.0, -14.0, -26.0, 12.0],
    [0.0, -23.0, -54.0, 6.0],
    [0.0, -26.0, -150.0, 4.5],
];

const LATERAL_VENTRICLE: [[f32; 4]; 7] = [
    [13.0, 27.0, 21.0, 3.5],
    [8.0, 14.0, 27.0, 5.5],
    [8.0, -6.0, 30.0, 5.5],
    [14.0, -28.0, 27.0, 6.0],
    [22.0, -40.0, 16.0, 6.0],
    [29.0, -28.0, 0.0, 3.0],
    [31.0, -8.0, -10.0, 2.0],
];

fn cerebrum(p: Vec3) -> f32 {
    let vault = ellipsoid(p, CEREBRUM_CENTRE, CEREBRUM_RADII);
    let above_orbits = carve(vault, ellipsoid(p, [0.0, 62.0, -22.0], [90.0, 48.0, 28.0]), 10.0);
    let above_tent =
        carve(above_orbits, ellipsoid(p, [0.0, -40.0, -34.0], [60.0, 56.0, 26.0]), 8.0);
    join(above_tent, ellipsoid(p, [40.0, -4.0, -8.0], [18.0, 34.0, 19.0]), 8.0)
}

fn cerebellum(p: Vec3) -> f32 {
    ellipsoid(p, [19.0, -49.0, -26.0], [28.0, 26.0, 20.0])
}

fn cranial_cavity(p: Vec3) -> f32 {
    let brain = join(cerebrum(p), cerebellum(p), 22.0) - 2.5;
    join(brain, tube(p, &BRAINSTEM) - 2.5, 6.0)
}

fn skin(p: Vec3, cavity: f32) -> f32 {
    let scalp = join(ellipsoid(p, [0.0, -8.0, 24.0], [75.0, 96.0, 73.0]), cavity - 11.0, 4.0);
    let face = ellipsoid(p, [0.0, 30.0, -38.0], [60.0, 56.0, 60.0]);
    let neck = tube(
        p,
        &[[0.0, -20.0, -40.0, 53.0], [0.0, -20.0, -105.0, 48.0], [0.0, -28.0, -170.0, 60.0]],
    );
    let mut head = join(join(scalp, face, 14.0), neck, 12.0);
    if head > 30.0 {
        return head;
    }
    head = join(head, tube(p, &JAW) - 6.0, 12.0);
    head = join(head, ellipsoid(p, [42.0, 54.0, -28.0], [19.0, 21.0, 15.0]), 12.0);
    head = join(
        head,
        tube(p, &[[0.0, 80.0, 8.0, 6.0], [26.0, 78.0, 10.0, 6.5], [48.0, 62.0, 7.0, 6.0]]),
        8.0,
    );
    head = carve(head, ellipsoid(p, [31.0, 85.0, -8.0], [17.0, 11.0, 8.0]), 10.0);
    let eyelids = ellipsoid(p, [31.0, 63.0, -8.0], [17.0, 15.0, 14.0]);
    let slit = (p.z + 11.0 - 0.008 * (p.x - 31.0).powi(2)).abs().max(-eyelids - 1.0) - 0.2;
    head = join(head, carve(eyelids, slit, 1.5), 3.0);
    let bridge = tube(p, &[[0.0, 80.0, -4.0, 5.0], [0.0, 97.0, -35.0, 7.5]]);
    head = join(head, join(bridge, ellipsoid(p, [10.0, 88.0, -39.0], [8.0, 9.0, 6.5]), 5.0), 7.0);
    let upper_lip =
        tube(p, &[[0.0, 85.5, -57.0, 4.5], [12.0, 82.0, -57.5, 4.0], [24.0, 72.0, -61.0, 2.0]]);
    let lower_lip =
        tube(p, &[[0.0, 83.0, -66.0, 5.0], [11.0, 80.0, -65.5, 4.2], [23.0, 71.0, -62.0, 2.0]]);
    head = join(head, upper_lip.min(lower_lip), 4.0);
    let tilted = vec3(p.x + 0.4 * (p.y + 8.0) - 0.15 * (p.z + 18.0), p.y + 0.2 * (p.z + 18.0), p.z);
    let pinna = ellipsoid(tilted, [71.0, -8.0, -18.0], [6.5, 16.0, 28.0]);
    join(head, carve(pinna, ellipsoid(tilted, [77.0, -6.0, -16.0], [5.5, 11.0, 19.0]), 2.5), 3.0)
}

const JAW: [[f32; 4]; 5] = [
    [51.0, 6.0, -26.0, 4.5],
    [46.0, 10.0, -66.0, 6.0],
    [34.0, 42.0, -81.0, 7.0],
    [14.0, 65.0, -88.0, 8.0],
    [0.0, 68.0, -89.0, 8.0],
];

fn paint_skeleton(brush: &mut Brush, p: Vec3, cavity: f32, outside: f32) {
    let cord = tube(p, &BRAINSTEM[2..]) - 2.5;
    let mut bone = (cavity - 6.5).max(-p.z - 58.0);
    let maxilla = ellipsoid(p, [0.0, 48.0, -30.0], [33.0, 29.0, 29.0]);
    let brow = tube(
        p,
        &[
            [0.0, 74.0, 7.0, 6.0],
            [27.0, 71.0, 9.0, 6.0],
            [49.0, 55.0, 2.0, 5.0],
            [49.0, 54.0, -24.0, 7.0],
        ],
    );
    let cheek = tube(
        p,
        &[
            [18.0, 64.0, -27.0, 6.0],
            [47.0, 55.0, -27.0, 8.0],
            [58.0, 26.0, -24.0, 3.0],
            [58.0, 2.0, -19.0, 4.0],
        ],
    );
    let nasal = tube(p, &[[0.0, 73.0, 2.0, 7.0], [0.0, 81.0, -17.0, 5.0]]);
    bone = join(bone, join(join(maxilla, nasal, 10.0), join(brow, cheek, 5.0), 8.0), 7.0);
    let orbit = tube(p, &[[31.0, 66.0, -8.0, 16.0], [22.0, 38.0, -8.0, 6.0]]);
    let airway = tube(
        p,
        &[
            [0.0, 80.0, -31.0, 8.0],
            [0.0, 30.0, -34.0, 9.0],
            [0.0, 16.0, -60.0, 6.0],
            [0.0, 12.0, -150.0, 7.0],
        ],
    );
    bone = carve(carve(bone, orbit, 3.0), airway - 1.5, 3.0);
    bone = bone.min(join(tube(p, &JAW), tube(p.with_z(p.z - 8.0), &JAW[2..]) + 2.0, 6.0));

    let level = (p.z + 59.0).rem_euclid(17.0) - 8.5;
    let body = (p.truncate().distance(glam::vec2(0.0, -7.0)) - 10.0).max(level.abs() - 6.5);
    let spine = tube(p.with_z(level), &[[0.0, -34.0, 0.0, 4.0], [0.0, -52.0, -3.0, 3.0]]);
    let arch = (cord - 5.0).max(level.abs() - 4.0);
    bone = bone.min(join(join(body, arch, 3.0), spine, 3.0).max(p.z + 59.0));

    brush.paint(orbit.max(outside + 2.0), FAT);
    bone = bone.max(outside + 3.0);
    brush.paint(bone, BONE);
    brush.paint((bone + 2.4).max(2.4 - cavity), MARROW);
    brush.paint(teeth(p), TOOTH);
    brush.paint(ellipsoid(p, [31.0, 63.0, -8.0], [12.0; 3]), FLUID);
    brush.paint(airway.max(outside + 3.0), AIR);
}

/// Two arches of sixteen teeth.
fn teeth(p: Vec3) -> f32 {
    const PITCH: f32 = 0.24;
    if (p.z + 63.0).abs() > 16.0 {
        return 5.0;
    }
    let angle = (((p.x / 25.0).atan2((p.y - 44.0) / 30.0) / PITCH).floor().min(7.0) + 0.5) * PITCH;
    let centre = [25.0 * angle.sin(), 44.0 + 30.0 * angle.cos(), 5.5];
    ellipsoid(p.with_z((p.z + 63.0).abs()), centre, [3.4, 3.6, 5.8])
}
