use voxfuse_loader::key_value::{list, named_path};

#[test]
fn commas_inside_values_do_not_split_them() {
    let text = "weights=1,2,3, bands=[{a=1,b=2}],suv,name=<b>=1+1,layers.left lung.on=no";
    let expected = [
        ("weights", Some("1,2,3")),
        ("bands", Some("[{a=1,b=2}]")),
        ("suv", None),
        ("name", Some("<b>=1+1")),
        ("layers.left lung.on", Some("no")),
    ];
    assert_eq!(list(text, &["suv"]), expected);
    assert_eq!(list("name=a,suv", &[]), [("name", Some("a,suv"))]);
    assert_eq!(list(" ", &[]), []);
}

#[test]
fn a_name_and_its_path_may_both_hold_an_equals_sign() {
    let folder = voxfuse_testkit::tempdir().unwrap();
    let path = folder.path().join("rate=0.1");
    std::fs::create_dir(&path).unwrap();
    assert_eq!(named_path(&format!("k=3={}", path.display())), (Some("k=3"), &*path));
    assert_eq!(named_path(path.to_str().unwrap()), (None, &*path));
    assert_eq!(named_path("k=3=absent"), (Some("k=3"), "absent".as_ref()));
}
