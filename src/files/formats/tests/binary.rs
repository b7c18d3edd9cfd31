//! The binary formats and their limits.

use super::writers::*;
use super::*;

/// The symmetric `matrix` of `n` rows, and the same network as the `csv` table, in every container.
pub(super) fn renderings(n: usize, matrix: &[f64], csv: &str) -> Vec<Vec<u8>> {
    let places: Vec<usize> = (0..n * n).filter(|&place| matrix[place] != 0.0).collect();
    let values = doubles(&places.iter().map(|&place| matrix[place]).collect::<Vec<_>>());
    let indices = words(&places.iter().map(|place| place % n).collect::<Vec<_>>());
    let starts = words(
        &(0..=n).map(|row| places.partition_point(|&place| place < row * n)).collect::<Vec<_>>(),
    );
    let array = npy("<f8", &format!("{n}, {n}"), &doubles(matrix));
    let list =
        |kind, width: usize, data: &[u8]| npy(kind, &format!("{},", data.len() / width), data);
    let sparse =
        variable("", 5, [n, n], &[element(5, &indices), element(5, &starts), element(9, &values)]);
    vec![
        zip(&[("A.npy", array.clone()), ("seed.npy", list("<i4", 4, &words(&[7])))]),
        zip(&[
            ("format.npy", npy("|S3", "", b"csr")),
            ("shape.npy", list("<i4", 4, &words(&[n, n]))),
            ("data.npy", list("<f8", 8, &values)),
            ("indices.npy", list("<i4", 4, &indices)),
            ("indptr.npy", list("<i4", 4, &starts)),
        ]),
        array,
        mat(&[variable("A", 6, [n, n], &[element(9, &doubles(matrix))])]),
        mat(&[deflated(&variable(
            "Problem",
            2,
            [1, 1],
            &[element(5, &words(&[2])), element(1, b"A\0"), sparse],
        ))]),
        [&words(&[0, n, n, 0, 2]), &b"A\0"[..], &doubles(matrix)].concat(),
        xlsx(&[("notes", "measured in May"), ("links", csv)]),
    ]
}

#[test]
fn several_candidates_ask_for_a_variable() {
    let pair = |weight| doubles(&[0.0, weight, weight, 0.0]);
    for bytes in [
        zip(&[
            ("A.npy", npy("<f8", "2, 2", &pair(1.0))),
            ("B.npy", npy("<f8", "2, 2", &pair(5.0))),
        ]),
        mat(&[("A", 1.0), ("B", 5.0)]
            .map(|(name, weight)| variable(name, 6, [2, 2], &[element(9, &pair(weight))]))),
        xlsx(&[("A", "from,to\n1,2"), ("B", "from,to,weight\n1,2,5")]),
    ] {
        let message = format!("{:#}", read_with(&bytes, &ReadOptions::default()).unwrap_err());
        assert!(
            ["`A`", "`B`", "--variable"].iter().all(|words| message.contains(words)),
            "{message}"
        );
        let options = ReadOptions { variable: Some("B".into()), ..ReadOptions::default() };
        assert_eq!(outline(&read_with(&bytes, &options).unwrap().0), "1-2:5");
    }
}

#[test]
fn pickles_and_sizes_past_the_limits_are_refused() {
    let huge = [
        ("format.npy", npy("|S3", "", b"csr")),
        ("shape.npy", npy("<i4", "2,", &words(&[1 << 30; 2]))),
    ];
    for (bytes, words) in [
        (npy("|O", "2, 2", b"\x80\x04"), "never loaded"),
        (b"\x80\x04\x95\0\0".to_vec(), "never loaded"),
        (npy("<f8", "900000, 900000", b""), "limit of 1 GiB"),
        (zip(&huge), "above the limit"),
        (mat(&[variable("A", 5, [1 << 30; 2], &[])]), "above the limit"),
        (mat(&[deflated(&words(&[14, 1 << 31]))]), "limit of 1 GiB"),
        ([format!("{:124}", "MATLAB 7.3").as_bytes(), b"\0\x02IM"].concat(), "'-v7'"),
    ] {
        let message = format!("{:#}", read_with(bytes, &ReadOptions::default()).unwrap_err());
        assert!(message.contains(words), "{message}");
    }
}
