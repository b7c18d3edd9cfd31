// The counts of operators and of waits. At the exit they go to the file that STAND_IN_REPORT names.
#pragma once

#include <cstdio>
#include <cstdlib>
#include <map>
#include <mutex>
#include <string>

namespace stand_in {

struct Counts {
    std::mutex lock;
    std::map<std::string, long> by_name;
};

// Leaked, since autograd's thread outlives the static destructors.
inline Counts& counts = *new Counts;

// Counts under `kind`, and under kind:cause.
inline void count(const std::string& kind, const std::string& cause) {
    std::lock_guard held(counts.lock);
    counts.by_name[kind]++;
    counts.by_name[kind + ":" + cause]++;
}

__attribute__((destructor)) static void report() {
    std::lock_guard held(counts.lock);
    const char* path = getenv("STAND_IN_REPORT");
    FILE* file = path ? fopen(path, "a") : nullptr;
    if (!file) return;
    for (auto& [name, amount] : counts.by_name) fprintf(file, "%s %ld\n", name.c_str(), amount);
    fclose(file);
}

}  // namespace stand_in
