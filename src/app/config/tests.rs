use std::path::Path;

use super::keys::{KEYS, Key};
use super::*;

fn parse(text: &str) -> Result<Config> {
    Settings::from_toml(text, Path::new("base"))?.to_config()
}

#[test]
fn faults_name_line_key_and_remedy() {
    for (text, words) in [
        (
            "seed = 1\n[training]\nlearning_rat = 1",
            "line 3: unknown key `training.learning_rat`; the nearest is `training.learning_rate`",
        ),
        ("figure.mse.titel = 'x'", "nearest is `figure.mse.title`"),
        ("figure.lose.title = 'x'", "nearest is `figure.loss`"),
        ("training.lr_schedule = 1", "nearest is `training.decay`"),
        ("training.init = 1", "nearest is `training.start`"),
        ("dynamics.los = 1", "the keys there are"),
        ("[dynamics]\nlos = 1\nrounds = 3", "nearest is `dynamics.loss`"),
        ("[training]\nlr = 1", "nearest is `training.learning_rate`"),
        ("[training]\nalpha = 1", "nearest is `dynamics.alpha`"),
        ("\n[dynamic]\nalpha = 1", "line 2: unknown key `dynamic`; the nearest is `dynamics`"),
        (
            "[training]\n\npenalties = { mask = -1 }",
            "line 3: `training.penalties.mask` is -1; it must be a number ≥ 0",
        ),
        ("dynamics.time = 0", "`dynamics.time` is 0; it must be a number > 0"),
        ("dynamics.alpha = nan", "`dynamics.alpha` is nan"),
        ("dynamics.steps = 2.5", "whole number from 1"),
        ("dynamics.steps = []", "whole number from 1"),
        ("training.batch = \"50\"", "`training.batch` is \"50\""),
        ("problem.kind = \"c\"", "one of a, b"),
        ("graph = \"karate\"", "such as `graph.source`"),
        ("seed = 1\nname = karate", "line 2: "),
        ("novelty = 1\nformat = 2", "format 2"),
    ] {
        let error = parse(text).unwrap_err();
        assert!(error.is::<crate::BadInput>() && error.to_string().contains(words), "{error}");
    }
}

#[test]
fn equivalent_spellings_agree() {
    let plain = "dynamics = { time = 2.0, steps = [5000] }\nproblem.kind = \"a\"\n\
                 training.penalties = { symmetry = 9.0, row_sum = 9.0, budget = 9.0, mask = 1.0 }";
    let mut settings = Settings::from_toml("dynamics.time = 2\nseed = 4", Path::new("")).unwrap();
    for assignment in [
        "dynamics.steps=5e3",
        "problem.kind=A",
        "training.penalties=9",
        "training.penalties={mask=1}",
        "seed=",
    ] {
        settings.assign(assignment).unwrap();
    }
    assert_eq!(settings.to_config().unwrap(), parse(plain).unwrap());
    for ambiguous in ["dynamics.alpha=0,3", "dynamics.steps=1,000"] {
        assert!(settings.assign(ambiguous).is_err(), "{ambiguous}");
    }
    settings.assign("dynamics.steps=25,50,100").unwrap();
    assert_eq!(settings.to_config().unwrap().dynamics.steps, Some(vec![25, 50, 100]));
}

#[test]
fn paths_are_relative_to_the_file() {
    let source = |text| parse(text).unwrap().graph.source.unwrap();
    assert_eq!(Path::new(&source("graph.source = 'net.csv'")), Path::new("base").join("net.csv"));
    assert_eq!(source("graph.source = 'ba:50,5'"), "ba:50,5");
}

#[test]
fn every_key_and_choice_survives_the_typed_config_and_is_documented() {
    let manual = include_str!("../../../docs/configuration.md");
    for Key { name: key, rule, .. } in KEYS.iter() {
        let of_any_figure =
            key.strip_prefix("figure.").map(|rest| rest.split('.').next_back().unwrap());
        let named = of_any_figure.map_or(key.to_string(), |key| format!("figure.NAME.{key}"));
        assert!(manual.contains(&format!("`{named}`")), "{key} is not documented");
        let values = match rule {
            Rule::Choice(words) | Rule::List(Rule::Choice(words)) => words.to_vec(),
            Rule::Flag => vec!["true"],
            Rule::Pair => vec!["a,2"],
            Rule::Amount => vec!["3", "10%"],
            Rule::Range => vec!["1,2"],
            Rule::Betas => vec!["0.5,0.9"],
            Rule::WordOr(words, _) | Rule::WordOrFile(words) => [words, &["0.5"][..]].concat(),
            Rule::Whole(1, _) | Rule::List(Rule::Whole(..)) => vec!["1"],
            Rule::Whole(..) => vec!["2"],
            _ => vec!["0.5"],
        };
        for value in values {
            let mut settings = Settings::default();
            settings.set(key, value).unwrap();
            let written = settings.to_config().unwrap().to_toml().unwrap();
            assert_eq!(Settings::from_toml(&written, Path::new("")).unwrap(), settings);
        }
    }
}

#[test]
fn a_windows_path_gets_a_hint_at_its_backslashes() {
    for path in [r"C:\Users\me\links.csv", r"data\new\table.csv"] {
        let refusal =
            Settings::from_toml(&format!("graph.source = \"{path}\""), Path::new("")).unwrap_err();
        assert!(refusal.to_string().contains("Windows path in single quotes"), "{refusal}");
    }
}
