//! `tracker.h`

use super::*;
use crate::{Backend, Budget, Parameters, Problem, Training, train};

fn links() -> Links {
    Links { loss: 0.25, ..Links::default() }
}

/// Trained trackers on a grid, with `field.c` compiled.
fn trained(quantities: usize, macros: &str) -> Workshop {
    let grid = graph("grid:3,4");
    let problem =
        Problem::new(&grid, Budget::Signed, links().tracker_model(&grid).unwrap()).unwrap();
    let problem = problem.with_links(links()).unwrap().with_protocol(Protocol::TRACKER).unwrap();
    let settings = Training { iterations: 40, ..Training::suited_to(&problem, Parameters::Edges) };
    let weights = train(&problem, &settings, Backend::cpu(), &mut ()).unwrap().weights.unwrap();
    let workshop = Workshop::new(weights, quantities);
    workshop.run(&format!("cc -std=c99 {STRICT} {macros} field.c -lm"));
    workshop
}

#[test]
fn after_each_mishap_the_linked_nodes_return_to_their_exact_average() {
    // Floats near 1013 lie 6e-5 apart.
    for (workshop, tolerance) in [(trained(1, ""), 5e-4), (trained(2, "-DNC_CENTRE=1013"), 1e-4)] {
        for mishap in [
            "late-boot",
            "reboot",
            "death",
            "deafness",
            "one-way",
            "split",
            "healing",
            "repeats",
            "nan",
            "nan-from-boot",
            "bad-packets",
        ] {
            let errors = workshop.numbers(&format!("./a.out {mishap}"));
            assert!(errors[0] > 0.01 && errors[1] < tolerance, "{mishap}: {errors:?}");
        }
    }
}

#[test]
fn a_million_ticks_of_noisy_readings_leave_no_trace() {
    let errors = trained(1, "").numbers("./a.out a-million-ticks");
    assert!(errors[0] > 0.01 && errors[1] < 2e-3, "{errors:?}");
}

#[test]
fn the_reported_lag_is_that_of_the_c_nodes_in_common_rounds() {
    let workshop = trained(1, "-DNC_CENTRE=1013");
    let model = links().tracker_model(workshop.weights.graph()).unwrap();
    let lag =
        |links: Links| links.judge(&workshop.weights, model, Backend::cpu(), &mut ()).unwrap().mse;
    let measured = workshop.numbers("./a.out lag")[0];
    assert_near(measured / lag(links()), 1.0, 0.025);
    assert!(measured / lag(Links { loss: 0.15, ..links() }) > 1.08);
}
