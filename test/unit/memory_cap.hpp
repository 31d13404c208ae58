#pragma once

#include <cstddef>
#include <fstream>

#ifdef __linux__
#include <sys/resource.h>
#include <unistd.h>
#endif

#if defined(__has_feature)
#if __has_feature(address_sanitizer)
#define WITH_ADDRESS_SANITIZER
#endif
#endif

// A sanitizer aborts when it gets no memory.
#if defined(__linux__) && !defined(WITH_ADDRESS_SANITIZER) && !defined(__SANITIZE_ADDRESS__)

/// While it lives, the process can grow by no more than this many bytes.
class memory_cap {
public:
    static constexpr bool works = true;

    explicit memory_cap(std::size_t bytes) {
        getrlimit(RLIMIT_AS, &before_);
        std::size_t pages = 0;
        std::ifstream("/proc/self/statm") >> pages;
        const rlimit cap{pages * static_cast<std::size_t>(getpagesize()) + bytes, before_.rlim_max};
        setrlimit(RLIMIT_AS, &cap);
    }
    memory_cap(const memory_cap&) = delete;
    memory_cap& operator=(const memory_cap&) = delete;
    ~memory_cap() { setrlimit(RLIMIT_AS, &before_); }

private:
    rlimit before_{};
};

#else

struct memory_cap {
    static constexpr bool works = false;
    explicit memory_cap(std::size_t /*bytes*/) {}
};

#endif
