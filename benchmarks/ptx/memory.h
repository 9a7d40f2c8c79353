// Memory that knows who has touched each byte since the last barrier.
#pragma once
#include <cstdlib>
#include <memory>

#include "instruction.h"

enum Space { GLOBAL, PARAMETER, LOCAL, SHARED };
enum Access { READ, WRITE, ATOMIC };
constexpr int SPACE_SHIFT = 60;
constexpr Word SHARED_BASE = Word(SHARED) << SPACE_SHIFT;

class Memory {
    // An epoch is the time between two barriers of one block.
    struct History {
        uint32_t written, first_read, last_read;
        Lanes readers;
        uint8_t writer, atomic;
    };
    struct Area {
        char *bytes;
        Word size;
        std::shared_ptr<History[]> history;
    };
    std::map<Word, Area> areas;  // by their last address
    std::vector<char> local, shared;
    Word local_size;
    uint32_t epoch = 0, first_of_block = 0;

    void watch(History &byte, int lane, Access access, bool on_chip) {
        bool stale = byte.written < first_of_block;
        if (!on_chip && byte.written && stale && !(access == ATOMIC && byte.atomic))
            throw std::runtime_error("race with another block's write");
        if (byte.written == epoch && byte.writer != lane && !(access == ATOMIC && byte.atomic))
            throw std::runtime_error("race with another lane's write");
        if (access == READ) {
            byte.readers = (byte.last_read == epoch ? byte.readers : 0) | 1u << lane;
            byte.first_read = byte.first_read ? byte.first_read : epoch;
            byte.last_read = epoch;
            return;
        }
        if (!on_chip && byte.first_read && byte.first_read < first_of_block)
            throw std::runtime_error("race with another block's read");
        if (byte.last_read == epoch && byte.readers & ~(1u << lane))
            throw std::runtime_error("race with another lane's read");
        byte.written = epoch, byte.writer = lane, byte.atomic = access == ATOMIC;
    }

public:
    Memory(Word local_size, Word shared_size)
        : local(LANES * local_size), shared(shared_size), local_size(local_size) {
        add(SHARED_BASE, shared.data(), shared_size);
    }

    void add(Word address, char *bytes, Word size) {
        auto *history = static_cast<History *>(std::calloc(size + 1, sizeof(History)));
        if (size) areas[address + size - 1] = {bytes, size, {history, std::free}};
    }

    // A block must not count on what shared memory holds, so it gets rubbish.
    void begin_block() {
        first_of_block = ++epoch;
        std::fill(shared.begin(), shared.end(), 0x7F);
    }

    void pass_barrier() { epoch++; }

    char *at(Word address, Word size, int lane, Access access) {
        if (address % size) throw std::runtime_error("misaligned address");
        Word space = address >> SPACE_SHIFT, offset = address - (space << SPACE_SHIFT);
        if (space == LOCAL && offset + size <= local_size) return &local[lane * local_size + offset];
        auto found = areas.lower_bound(address + size - 1);
        if (found == areas.end() || found->first - address >= found->second.size)
            throw std::runtime_error("address out of bounds");
        Area &area = found->second;
        offset = area.size - 1 - (found->first - address);
        for (Word byte = 0; byte < size && space != PARAMETER; byte++)
            watch(area.history[offset + byte], lane, access, space == SHARED);
        return area.bytes + offset;
    }
};
