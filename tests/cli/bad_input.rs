use super::*;

#[test]
fn each_fault_exits_2_with_its_remedy_and_writes_nothing() {
    let sandbox = Sandbox::new();
    sandbox.write("typo.toml", "[graph]\nsource = 'house'\n[training]\nbach = 5\n");
    sandbox.write("apart.txt", "a b\nb c\nx y\n");
    sandbox.write("degrees.txt", "1 9\n2 1\n3 1\n");
    for (line, words) in [
        (
            "run typo.toml",
            "typo.toml: line 4: unknown key `training.bach`; the nearest is `training.batch`",
        ),
        ("run absent.toml", "cannot read absent.toml"),
        ("reproduce house karat", "the nearest is `karate`"),
        ("reproduce house --alpha -1", "`dynamics.alpha` is -1; it must be a number ≥ 0"),
        ("reproduce karate --set dynamics.steps=10", "at least 19"),
        ("reproduce karate --set training.batch=1e11", "GB of memory"),
        ("reproduce house --out apart.txt", "cannot write to apart.txt"),
        ("analyze apart.txt", "--largest-component"),
        ("analyze house --device tpu", "auto, cpu, cuda or cuda:N"),
        ("optimize cycle:3 --degrees degrees.txt", "the degrees of `1`"),
        ("optimize house --problem a --degree-sum 3", "use --problem b"),
        ("optimize path:7000 --objective connectivity", "at most 6000 nodes"),
        ("optimize house --method du-em --objective amse", "--method exact"),
        ("sweep house --vary dynamics.time=1,-1", "`dynamics.time` is -1"),
        ("optimize grid:30,30 --time 1e4 --set training.parameters=edges", "would take roughly"),
        ("resume nowhere", "no run folder"),
        ("plot .", "no run folder"),
    ] {
        assert_mentions(&sandbox.expect(2, line).1, words);
    }
    assert_eq!(fs::read_dir(sandbox.path("")).unwrap().count(), 3);
}
