use voxfuse_testkit::tempdir;
use voxfuse_volume::{DAffine3, Grid, Modality, Scale, Segment};

use super::*;

fn volume(seed: i16) -> Volume {
    let grid = Grid::new([5, 6, 7], DAffine3::from_rotation_x(0.3)).unwrap();
    Volume::new(grid, (0..210).map(|n| n + seed).collect::<Vec<i16>>()).unwrap()
}

fn outcome(seed: i16) -> Outcome {
    let scale = Scale { slope: 0.1, intercept: -3.0 };
    let mut result = volume(seed).with_scale(scale).with_padding(Some(7.0));
    result.meta_mut().segments = vec![Segment { name: "csf".into(), min: 1.0, max: 9.0 }];
    let mut outcome = Outcome::from(result);
    outcome.notices.push("a notice".into());
    outcome.doubts.push("a doubt".into());
    outcome.report.insert("millilitres".into(), (1.0 / 3.0).into());
    outcome
}

fn key(seed: i16) -> Key {
    Cache::key("step", [&volume(seed)])
}

fn assert_same(found: &Outcome, expected: &Outcome) {
    let layout = |outcome: &Outcome| format!("{:?}", entry::Layout::of(&outcome.volume));
    assert_eq!(layout(found), layout(expected));
    assert_eq!(found.volume.voxels(), expected.volume.voxels());
    assert_eq!((&found.notices, &found.doubts), (&expected.notices, &expected.doubts));
    assert_eq!(found.report, expected.report);
}

#[test]
fn an_outcome_comes_back_whole() {
    let folder = tempdir().unwrap();
    let cache = Cache::at(folder.path().join("new"), 10_000);
    assert!(cache.load(&key(0), &volume(0)).is_none());
    cache.store(&key(0), &volume(0), &outcome(1)).unwrap();
    assert_same(&cache.load(&key(0), &volume(0)).unwrap(), &outcome(1));
}

#[test]
fn a_moved_volume_is_kept_without_its_voxels() {
    let folder = tempdir().unwrap();
    let cache = Cache::at(folder.path(), 2000);
    let input = Volume::from_fn(Grid::centred([20; 3], [1.0; 3]).unwrap(), |_, p| p.x as f32);
    let moved = input.clone().with_affine(DAffine3::from_rotation_z(1.0)).unwrap().into();
    cache.store(&key(0), &input, &moved).unwrap();
    assert_same(&cache.load(&key(0), &input).unwrap(), &moved);
}

#[test]
fn anything_that_could_change_the_result_changes_the_key() {
    let mut ct = volume(0);
    ct.meta_mut().modality = Modality::Ct;
    let others = [
        volume(1),
        ct,
        volume(0).with_padding(Some(3.0)),
        volume(0).with_scale(Scale { slope: 2.0, intercept: 0.0 }),
        volume(0).with_affine(DAffine3::from_rotation_x(0.300_000_001)).unwrap(),
    ];
    assert!(others.iter().all(|other| Cache::key("step", [other]) != key(0)));
    assert_ne!(Cache::key("other", [&volume(0)]), key(0));
    assert_ne!(Cache::key("", [&volume(0), &volume(1)]), Cache::key("", [&volume(1), &volume(0)]));
    assert_eq!(key(0), key(0));
}

#[test]
fn no_damage_goes_unnoticed() {
    let folder = tempdir().unwrap();
    let cache = Cache::at(folder.path(), 10_000);
    cache.store(&key(0), &volume(0), &outcome(1)).unwrap();
    let path = cache.path(&key(0)).unwrap();
    let whole = fs::read(&path).unwrap();
    for at in 0..whole.len() {
        let mut flipped = whole.clone();
        flipped[at] ^= 1 << (at % 8);
        for damaged in [&flipped, &whole[..at], &[&whole, &whole[..=at]].concat()] {
            fs::write(&path, damaged).unwrap();
            assert!(cache.load(&key(0), &volume(0)).is_none(), "at byte {at}");
        }
    }
    fs::write(cache.path(&key(5)).unwrap(), &whole).unwrap();
    assert!(cache.load(&key(5), &volume(5)).is_none());
    cache.store(&key(0), &volume(0), &outcome(1)).unwrap();
    assert!(cache.load(&key(0), &volume(0)).is_some());
}

#[test]
fn the_least_recently_used_goes_and_other_files_stay() {
    let folder = tempdir().unwrap();
    let bytes = entry::Entry::new(&volume(0), &outcome(0)).unwrap().bytes();
    let cache = Cache::at(folder.path(), 2 * bytes + 10);
    let names = ["scan.nii", "killed.voxfuse-partial", "running.voxfuse-partial"];
    for (name, age) in names.iter().zip([2 * ABANDONED, 2 * ABANDONED, Duration::ZERO]) {
        File::create(folder.path().join(name))
            .unwrap()
            .set_modified(SystemTime::now() - age)
            .unwrap();
    }
    let store = |seed| cache.store(&key(seed), &volume(seed), &outcome(seed)).unwrap();
    let has = |seed| cache.load(&key(seed), &volume(seed)).is_some();
    store(0);
    store(1);
    assert!(has(0));
    store(2);
    assert_eq!([0, 1, 2].map(has), [true, false, true]);
    assert_eq!(cache.size_bytes(), 2 * bytes);
    assert_eq!(names.map(|name| folder.path().join(name).exists()), [true, false, true]);

    Cache::at(folder.path(), bytes - 1).store(&key(3), &volume(3), &outcome(3)).unwrap();
    assert_eq!([0, 2, 3].map(has), [true, true, false]);
}

#[test]
fn runs_that_share_a_full_cache_get_the_right_result_or_none() {
    let folder = tempdir().unwrap();
    let cache = Cache::at(folder.path(), 3000);
    let work = |worker: u64| {
        let mut random = fastrand::Rng::with_seed(worker);
        let visit = |seed: &i16| {
            let found = cache.load(&key(*seed), &volume(*seed));
            match &found {
                Some(found) => assert_same(found, &outcome(*seed)),
                None => cache.store(&key(*seed), &volume(*seed), &outcome(*seed)).unwrap(),
            }
            found.is_some()
        };
        (0..200).map(|_| random.i16(0..6)).filter(visit).count()
    };
    std::thread::scope(|scope| {
        let workers = [0, 1, 2, 3].map(|worker| scope.spawn(move || work(worker)));
        assert!(workers.map(|worker| worker.join().unwrap()).iter().sum::<usize>() > 100);
    });
    assert!(cache.size_bytes() <= 3000);
}
