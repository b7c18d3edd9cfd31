//! The headers on an ATmega328P, as simavr simulates it.

use super::*;

const AVR: &str = "avr-gcc -std=c99 -mmcu=atmega328p -Os";
const ARDUINO: &str = "/usr/share/arduino/hardware/arduino/avr";

/// With REQUIRE_BOARDS set, a missing tool is a failure and no reason to skip.
fn is_present(name: &str, is_there: bool) -> bool {
    assert!(is_there || std::env::var_os("REQUIRE_BOARDS").is_none(), "{name} is not installed");
    if !is_there {
        // Past the test harness, which would swallow it.
        _ = std::io::Write::write_all(
            &mut std::io::stderr(),
            format!("skipped: {name} is not installed\n").as_bytes(),
        );
    }
    is_there
}

pub(super) fn is_installed(program: &str) -> bool {
    is_present(program, Command::new(program).arg("--help").output().is_ok())
}

/// The numbers after each `=`. simavr puts colours and dots around a line.
fn marked_numbers(printed: &str) -> Vec<f64> {
    let digits =
        |rest: &str| String::from_iter(rest.chars().take_while(|c| "-0123456789".contains(*c)));
    printed.split('=').skip(1).map(|rest| digits(rest).parse().unwrap()).collect()
}

#[test]
fn every_protocol_does_on_the_simulated_board_what_it_does_on_the_host() {
    if !is_installed("avr-gcc") || !is_installed("simavr") {
        return;
    }
    for workshop in workshops(Protocol::EVERY) {
        let source = format!("-DNC_CENTRE=1013 -DHEADER='\"{}\"' board.c", workshop.header);
        let on_host = marked_numbers(&workshop.run(&format!("cc {source} && ./a.out")));
        let simulation = format!(
            "{AVR} {source} -o board.elf && timeout 30 simavr -m atmega328p -f 16000000 board.elf"
        );
        let on_board = marked_numbers(&workshop.run(&simulation));
        assert_eq!((on_board.len(), &on_board[..2]), (7, &[4.0, -1.0][..]));
        assert!(on_host[2..].iter().any(|value| *value != on_host[2]));
        on_host.iter().zip(on_board).for_each(|(host, board)| assert_near(board, *host, 1.01));
    }
}

#[test]
fn asking_for_double_on_avr_fails_at_compile_time() {
    if !is_installed("avr-gcc") {
        return;
    }
    for workshop in workshops(&[Protocol::ADMM, Protocol::TRACKER]) {
        let refusal =
            workshop.attempt(&format!("{AVR} -DNC_REAL=double -x c -c {}", workshop.header));
        assert!(refusal.unwrap_err().contains("double has 4 bytes"));
    }
}

#[test]
fn the_tables_of_fifty_nodes_stay_out_of_the_boards_ram() {
    const NODE: &str = "#include \"node.h\"\nnc_node node; volatile int id;\n\
        int main(void) { nc_start(&node, nc_id(\"7\") + id, 1); nc_end_round(&node); return nc_neighbour(&node, id); }";
    const TRACKER: &str = "#include \"tracker.h\"\nnc_tracker node; volatile int id; unsigned char packet[NC_PACKET_BYTES];\n\
        int main(void) { nc_real reading = id; nc_tracker_start(&node, nc_id(\"7\") + id);\n\
        return nc_tracker_hear(&node, packet, nc_tracker_tick(&node, &reading, packet)); }";
    if !is_installed("avr-gcc") {
        return;
    }
    for &protocol in Protocol::EVERY {
        let weights =
            Weights::untuned(protocol, &graph("watts-strogatz:50,10,0.1"), &Links::default());
        let workshop = Workshop::new(weights.unwrap(), 1);
        workshop.write("one.c", if protocol == Protocol::TRACKER { TRACKER } else { NODE });
        let sizes =
            workshop.numbers(&format!("{AVR} one.c && avr-size a.out | tail -1 | cut -f1-3"));
        assert!(
            sizes[0] > 3000.0 && sizes[1] < 16.0 && sizes[2] < 500.0,
            "{protocol:?}: {sizes:?}"
        );
    }
}

#[test]
fn the_arduino_sketch_builds_for_an_uno() {
    if !is_installed("avr-g++")
        || !is_present("arduino-core-avr", std::path::Path::new(ARDUINO).exists())
    {
        return;
    }
    let orchard = Graph::from_edges([("gate", "shed", 1.0), ("shed", "pear", 1.0)]).unwrap();
    let workshop =
        Workshop::new(Weights::untuned(Protocol::TRACKER, &orchard, &Links::default()).unwrap(), 1);
    workshop.write("sketch.cpp", include_str!("../../../../examples/arduino/tracker/tracker.ino"));
    let core = format!("{ARDUINO}/cores/arduino");
    let flags = format!(
        "-mmcu=atmega328p -DF_CPU=16000000L -Os -ffunction-sections -fdata-sections -I{core} -I{ARDUINO}/variants/standard"
    );
    workshop.run(&format!("avr-gcc {flags} -c {core}/wiring.c {core}/wiring_analog.c {core}/wiring_digital.c {core}/hooks.c"));
    let sources = ["main", "HardwareSerial", "HardwareSerial0", "Print", "abi"]
        .map(|name| format!("{core}/{name}.cpp"));
    let build = format!(
        "avr-g++ -std=gnu++11 {flags} -include Arduino.h sketch.cpp {} *.o -Wl,--gc-sections",
        sources.join(" ")
    );
    let sizes = workshop.numbers(&format!("{build} && avr-size a.out | tail -1 | cut -f1-3"));
    assert!(sizes[0] < 16_000.0 && sizes[1] + sizes[2] < 1000.0, "{sizes:?}");
}
