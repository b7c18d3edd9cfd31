//! Embeds the experiments, and links libtorch.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, io};

fn main() -> io::Result<()> {
    link_libtorch();
    list_experiments()
}

/// Writes the name and text of every file in configs/ as a Rust expression.
fn list_experiments() -> io::Result<()> {
    println!("cargo::rerun-if-changed=configs");
    let mut entries = Vec::new();
    for entry in fs::read_dir("configs")? {
        let path = entry?.path();
        if let (Some(name), true) = (path.file_stem(), path.extension() == Some("toml".as_ref())) {
            entries.push(format!("({name:?}, {:?})", fs::read_to_string(&path)?));
        }
    }
    entries.sort();
    let folder = PathBuf::from(env::var_os("OUT_DIR").unwrap_or_default());
    fs::write(folder.join("experiments.rs"), format!("&[{}]", entries.join(",")))
}

/// Lets the binary find libtorch unaided, and keeps its CUDA half linked.
fn link_libtorch() {
    println!("cargo::rerun-if-env-changed=CUDA_VISIBLE_DEVICES");
    println!("cargo::rustc-check-cfg=cfg(gpu)");
    // torch-sys publishes nothing on Windows, which has no rpath, nor when it only builds docs.
    let Some(folder) = env::var_os("DEP_TCH_LIBTORCH_LIB").map(PathBuf::from) else {
        return;
    };
    if let Some(version) = version_beside(&folder) {
        println!("cargo::rustc-env=LIBTORCH_VERSION={version}");
    }
    let rpath = folder.to_string_lossy();
    // `-Xlinker` passes the path whole, where `-Wl,` would split it at commas.
    for argument in ["-Xlinker", "-rpath", "-Xlinker", &rpath] {
        println!("cargo::rustc-link-arg={argument}");
    }
    if loads(&folder.join("libtorch_cuda.so")) {
        // No symbol of the CUDA library is named, so the linker would drop it without a word.
        println!("cargo::rustc-link-arg=-Wl,--no-as-needed,-ltorch_cuda,-ltorch,--as-needed");
        if has_gpu() {
            // Only the tests read this: it lifts `#[ignore]` from those that need a GPU.
            println!("cargo::rustc-cfg=gpu");
        }
    }
}

/// The release of the libtorch whose libraries are in `folder`, from its headers.
fn version_beside(folder: &Path) -> Option<String> {
    let header = fs::read_to_string(folder.join("../include/torch/headeronly/version.h")).ok()?;
    let part = |name| {
        let start = format!("#define TORCH_VERSION_{name} ");
        header.lines().find_map(|line| line.strip_prefix(&start)).map(str::trim)
    };
    Some(format!("{}.{}.{}", part("MAJOR")?, part("MINOR")?, part("PATCH")?))
}

fn has_gpu() -> bool {
    let listing = Command::new("nvidia-smi").arg("-L").output();
    listing.is_ok_and(|listing| listing.stdout.starts_with(b"GPU"))
}

/// Whether `library` and all that it needs are there. The CPU set of wheels holds the CUDA
/// library without its dependencies, and linking that would give a binary that cannot start.
fn loads(library: &Path) -> bool {
    library.exists()
        && Command::new("ldd").arg(library).output().map_or(true, |listing| {
            !String::from_utf8_lossy(&listing.stdout)
                .lines()
                .any(|line| line.contains("not found") && !line.contains("libcuda.so"))
        })
}
