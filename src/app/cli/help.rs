//! Arranges each command's help. Its common flags come first, and `-h` shows only those.

use clap::{Arg, Command};

/// For each command that has more flags than fit a screen.
const COMMON_FLAGS: [(&str, &[&str]); 7] = [
    ("reproduce", &["set", "alpha", "time", "link-noise", "seed", "style", "device", "out"]),
    ("run", &["set", "alpha", "time", "link-noise", "seed", "style", "device", "out"]),
    ("analyze", &["alpha", "time", "link-noise", "delay", "rounds", "weight-column", "json"]),
    ("simulate", &["alpha", "time", "steps", "samples", "initial", "link-noise", "seed", "out"]),
    ("optimize", &["alpha", "time", "problem", "objective", "link-noise", "set", "device", "out"]),
    ("select", &["add", "keep", "candidates", "fixed", "objective", "exchanges", "out"]),
    ("sweep", &["vary", "seeds", "set", "style", "device", "out"]),
];

const TRAINING_COMMANDS: [&str; 4] = ["reproduce", "run", "optimize", "sweep"];
const TRAINING: &str = "A training's hyperparameters are config keys:
  --set training.learning_rate=0.005  --set training.iterations=2000  --set training.batch=100
  --set training.penalties=10 (all four ρ), or one of them, as in training.penalties.mask=40";

pub(super) fn arranged(mut program: Command) -> Command {
    for (name, common) in COMMON_FLAGS {
        program = program.mut_subcommand(name, |it| it.mut_args(|flag| placed(flag, common)));
    }
    for name in TRAINING_COMMANDS {
        program = program.mut_subcommand(name, |command| {
            let examples = command.get_after_help().map(ToString::to_string).unwrap_or_default();
            command.after_help(format!("{TRAINING}\n\n{examples}"))
        });
    }
    program
}

fn placed(flag: Arg, common: &[&str]) -> Arg {
    let Some(name) = flag.get_long() else { return flag };
    match common.iter().position(|&it| it == name) {
        // Flags without a heading are printed first.
        Some(place) => flag.help_heading(None::<&str>).display_order(place),
        None if flag.get_help_heading().is_none() => {
            flag.help_heading("Other").hide_short_help(true)
        }
        None => flag.hide_short_help(true),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_short_help_fits_a_screen_and_the_long_one_starts_with_the_common_flags() {
        let mut program = crate::app::cli::definition();
        program.build();
        for (name, common) in COMMON_FLAGS {
            let command = program.find_subcommand_mut(name).unwrap();
            let short = command.render_help().to_string();
            assert!(short.lines().count() <= 40, "{short}");

            let long = command.render_long_help().to_string();
            let flags = long.lines().filter_map(|line| line.strip_prefix("      --"));
            let first = flags.map(|line| line.split(' ').next().unwrap()).take(common.len());
            assert_eq!(Vec::from_iter(first), common);
            assert!(long.contains("--threads") && !short.contains("--threads"));
            assert_eq!(short.contains("learning_rate"), TRAINING_COMMANDS.contains(&name));
        }
    }
}
