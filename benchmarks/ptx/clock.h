// A model of one warp's time, with latencies that are not calibrated on any GPU. Other warps take
// cache from it, but no issue slots or bandwidth.
#pragma once
#include "memory.h"

enum Unit { FREE, SIMPLE, COMPARE, CONVERT, DIVIDE, DOUBLE, DOUBLE_DIVIDE, LOAD, STORE, FAR, UNITS };

struct Latencies {
    int of[UNITS], miss, issue, jump, barrier, cache_kb;
    bool in_order;  // or else the assembler may move anything within a basic block
};

// Shared memory and a shuffle are charged like a hit in the first cache.
constexpr Latencies KIND = {{0, 4, 4, 16, 40, 45, 300, 33, 0, 300}, 240, 1, 8, 15, 128, false};
constexpr Latencies HARSH = {{0, 5, 12, 22, 60, 60, 450, 40, 0, 300}, 290, 2, 14, 25, 16, true};

inline Unit unit_of(const Instruction &own) {
    auto involves = [&](int bits) {
        return std::any_of(own.types.begin(), own.types.end(),
                           [&](Type type) { return type.kind == 'f' && type.bits == bits; });
    };
    if (own.is("mov") || own.is("cvta") || own.has("param")) return FREE;
    if (own.is("ld") || own.is("prefetch")) return LOAD;
    if (own.is("shfl") || own.is("redux") || own.is("match")) return LOAD;
    if (own.is("st")) return STORE;
    if (own.is("atom") || own.is("red")) return FAR;
    if (own.is("selp")) return SIMPLE;
    if ((own.is("neg") || own.is("abs")) && own.types[0].kind == 'f') return FREE;
    if (own.is("div") || own.is("rem") || own.is("sqrt") || own.is("rcp"))
        return involves(64) ? DOUBLE_DIVIDE : DIVIDE;
    if (involves(64)) return DOUBLE;
    if (own.is("cvt")) return involves(32) ? CONVERT : FREE;
    if (own.is("vote") || own.is("popc") || own.is("brev") || own.is("bfind")) return CONVERT;
    return own.is("setp") ? COMPARE : SIMPLE;
}

// Eight ways, with lines of 128 bytes that are filled 32 at a time.
class Cache {
    struct Line {
        Word number, used, sectors;
    };
    std::vector<Line> lines;
    Word uses = 0;

public:
    explicit Cache(int kb) : lines(kb * 8) {}

    bool hits(Word address) {
        Word number = address / 128, sector = 1 << (address / 32 % 4);
        Line *set = &lines[(number * 0x9E3779B97F4A7C15 >> 40) % (lines.size() / 8) * 8];
        Line *line = std::find_if(set, set + 8, [&](Line &own) { return own.number == number; });
        if (line == set + 8) {
            line = std::min_element(set, set + 8, [](Line &a, Line &b) { return a.used < b.used; });
            *line = {number, 0, 0};
        }
        bool hit = line->sectors & sector;
        line->sectors |= sector, line->used = ++uses;
        return hit;
    }
};

class Clock {
    Latencies takes;
    Cache cache;
    std::vector<Word> ready;  // by register
    Word block_began = 0, issued = 0, last_store = 0;

    int memory_latency(const std::vector<Word> &addresses) {
        int latency = takes.of[LOAD], lines = 0;
        Word before = 0;
        for (Word address : addresses) {
            lines += address / 128 != before / 128;
            bool cached = address >> SPACE_SHIFT != SHARED && address / 32 != before / 32;
            if (cached && !cache.hits(address)) latency = takes.miss;
            before = address;
        }
        return latency + std::max(lines - 1, 0);
    }

public:
    Word now = 0;

    Clock(Latencies takes, int registers) : takes(takes), cache(takes.cache_kb), ready(registers) {}

    void execute(const Instruction &own, Unit unit, const std::vector<Word> &addresses) {
        int in_memory = unit == LOAD || unit == STORE ? memory_latency(addresses) : 0;
        Word start = 0;
        for (int operand : own.operands) start = std::max(start, ready[operand]);
        if (unit != FREE && takes.in_order) {
            start = now = std::max(start, now + takes.issue);
        } else if (unit != FREE) {
            start = std::max({start, block_began, unit >= LOAD ? last_store : 0});
            if (unit == STORE) last_store = start;
            issued += unit == DOUBLE ? 16 : takes.issue;
            now = std::max({now, start, block_began + issued});
        }
        for (int result : own.results)
            ready[result] = start + (unit == LOAD ? in_memory : takes.of[unit]);
    }

    void branch(const Instruction &own, bool taken) {
        if (own.guard >= 0) now = std::max(now, ready[own.guard]);
        block_began = now += taken ? takes.jump : 2 * takes.issue, issued = 0;
    }

    void barrier() { block_began = now += takes.barrier, issued = 0; }
};
