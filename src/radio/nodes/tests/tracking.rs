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
fn after_each_mishap_the_linked_nodes_return_to_their_average() {
    // The leak leaves a few thousandths of the readings' deviation, which is 2.
    let tolerance = 0.012;
    for workshop in [trained(1, ""), trained(2, "-DNC_CENTRE=1013 -DNC_RANGE=8")] {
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
            "padding",
        ] {
            let errors = workshop.numbers(&format!("./a.out {mishap}"));
            assert!(errors[0] > 0.03 && errors[1] < tolerance, "{mishap}: {errors:?}");
        }
    }
}

#[test]
fn a_million_ticks_of_noisy_readings_leave_no_trace() {
    let errors = trained(1, "").numbers("./a.out a-million-ticks");
    assert!(errors[0] > 0.01 && errors[1] < 0.012, "{errors:?}");
}

#[test]
fn a_tracker_does_not_age_and_a_range_keeps_wild_numbers_out() {
    let workshop = trained(1, "-DNC_CENTRE=1013");
    let [fresh, old, at_once, much_later] = workshop.numbers("./a.out ageing")[..] else {
        panic!()
    };
    assert!(
        old < 3.0 * fresh && much_later < 2.0 * fresh && at_once > 1e6,
        "{fresh} {old} {much_later}"
    );

    let purpose = Purpose { quantities: 1, range: Some([1000.0, 1025.0]), ..Purpose::default() };
    let text = header(&workshop.weights, &purpose).unwrap();
    workshop.write("tracker.h", &text);
    assert!(
        workshop.numbers(&format!("cc -std=c99 {STRICT} field.c -lm && ./a.out ageing"))[2] < 0.02
    );

    // Without the leak, the same test fails.
    let text = header(&workshop.weights, &Purpose { range: None, ..purpose }).unwrap();
    workshop.write("tracker.h", &text.replace("NC_LEAK 0.0009765625", "NC_LEAK 0"));
    let errors = workshop.numbers("cc -O2 -DNC_CENTRE=1013 field.c -lm && ./a.out ageing");
    assert!(errors[1] > 10.0 * errors[0], "{errors:?}");
}

#[test]
fn no_compiler_removes_the_test_for_nan() {
    const PROGRAM: &str = "#include HEADER\nint main(int count, char **words) {\n\
        uint32_t bits = 0x7fc00000u + (uint32_t)count; float value; (void)words;\n\
        memcpy(&value, &bits, sizeof value); return nc_is_finite(value + 1) || !nc_is_finite((nc_real)count); }";
    for workshop in workshops(&[Protocol::PLAIN, Protocol::TRACKER]) {
        workshop.write("nan.c", PROGRAM);
        for compiler in
            ["cc", "clang"].into_iter().filter(|compiler| boards::is_installed(compiler))
        {
            let line = format!(
                "{compiler} -O2 -ffast-math -DHEADER='\"{}\"' nan.c && ./a.out",
                workshop.header
            );
            assert_eq!(workshop.attempt(&line), Ok(String::new()), "{compiler}");
        }
    }
}

#[test]
fn on_the_esp8266_the_tables_are_marked_for_flash() {
    // A mock of that core's header: no compiler for it is at hand.
    const MOCK: &str = "#define PROGMEM __attribute__((section(\".irom\")))\n#define memcpy_P memcpy\n#define strcmp_P strcmp\n";
    let workshop = &workshops(&[Protocol::TRACKER])[0];
    workshop.write("pgmspace.h", MOCK);
    workshop.write("one.c", "#include \"tracker.h\"\nnc_tracker node; int start(int id) { return nc_tracker_start(&node, id); }");
    assert!(workshop.run("cc -DESP8266 -I. -S -o - one.c").contains(".irom"));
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
