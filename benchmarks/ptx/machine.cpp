// Executes a kernel on the host's own memory, one block of 32 lanes after another.
#include <array>
#include <sstream>

#include "clock.h"

constexpr Lanes EVERY_LANE = ~0u;
#define EACH(lane, lanes) \
    for (Lanes left = lanes, lane; left && (lane = __builtin_ctz(left), true); left &= left - 1)

enum Form { COMPUTE, SPLIT, JOIN, FETCH, PUT, ADD_ATOMIC, OR_ATOMIC, BRANCH, END, BARRIER, EXCHANGE };

struct Decoded : Instruction {
    Form form;
    Unit unit;
    bool shared;
    Arithmetic compute;
};

static Form form_of(const Instruction &own) {
    if (own.is("ld") || own.is("prefetch")) return FETCH;
    if (own.is("st")) return PUT;
    if (own.is("atom") || own.is("red")) {
        if (own.has("add") && own.types[0].kind != 'f') return ADD_ATOMIC;
        if (own.has("or")) return OR_ATOMIC;
    }
    if (own.is("bra")) return BRANCH;
    if (own.is("ret") || own.is("exit") || own.is("trap")) return END;
    if (own.is("bar") || own.is("barrier")) return BARRIER;
    if (own.is("shfl") || own.is("vote") || own.is("match") || own.is("redux")) return EXCHANGE;
    if (own.is("mov") && own.results.size() > 1) return SPLIT;
    return own.is("mov") && own.operands.size() > 1 ? JOIN : COMPUTE;
}

static Decoded read_instruction(std::istream &table) {
    Decoded own;
    std::string opcode;
    table >> opcode >> own.guard >> own.negated >> own.target >> own.reunion >> own.offset;
    for (auto *registers : {&own.results, &own.operands}) {
        int count;
        table >> count;
        registers->resize(count);
        for (int &index : *registers) table >> index;
    }
    std::istringstream words(opcode);
    for (std::string word; std::getline(words, word, '.'); own.words.push_back(word))
        if (word == "pred") own.types.push_back({'p', 1});
        else if (std::strchr("subf", word[0]) && std::isdigit(word[1]))
            own.types.push_back({word[0], std::stoi(word.substr(1))});
    if (own.is("prefetch")) own.types = {{'b', 8}};
    own.form = form_of(own), own.unit = unit_of(own), own.shared = own.has("shared");
    if (own.form == COMPUTE) own.compute = Arithmetic(own);
    return own;
}

class Block {
    // Lanes that go the same way, until they meet the others again.
    struct Path {
        int at, until;
        Lanes lanes;
    };
    const std::vector<Decoded> &program;
    Memory &memory;
    std::vector<std::array<Word, LANES>> registers;
    std::vector<Path> paths;
    std::vector<Word> addresses;
    Lanes waiting = 0, ended = 0;
    int meeting = -1;

    Word operand(const Decoded &own, size_t index, int lane) const {
        return index < own.operands.size() ? registers[own.operands[index]][lane] : 0;
    }

    char *reach(const Decoded &own, int lane, size_t values, Access access) {
        Word address = operand(own, 0, lane) + own.offset;
        if (own.shared) address = uint32_t(address) | SHARED_BASE;
        bool local = address >> SPACE_SHIFT == LOCAL;  // the lanes' words are interleaved
        if (address >> SPACE_SHIFT != PARAMETER)
            addresses.push_back(local ? address + address % 65536 / 4 * 124 + 4 * lane : address);
        return memory.at(address, values * own.types[0].bits / 8, lane, access);
    }

    void execute(const Decoded &own, int lane) {
        auto result = [&](int index) -> Word & { return registers[own.results[index]][lane]; };
        auto given = [&](int index) { return operand(own, index, lane); };
        int bits = own.types[0].bits, results = own.results.size(), operands = own.operands.size();
        Word value = 0;
        if (own.form == COMPUTE) {
            result(0) = own.compute(given(0), given(1), given(2), given(3));
            if (own.shared) result(0) ^= SHARED_BASE;
        } else if (own.form == SPLIT) {
            value = given(0);
            for (int k = 0; k < results; k++) result(k) = value >> k * bits / results;
        } else if (own.form == JOIN) {
            for (int k = 0; k < operands; k++)
                value |= Type{'u', bits / operands}.whole(given(k)) << k * bits / operands;
            result(0) = value;
        } else if (own.form == FETCH) {
            char *bytes = reach(own, lane, std::max(results, 1), READ);
            for (int k = 0; k < results; k++) {
                std::memcpy(&value, bytes + k * bits / 8, bits / 8);
                result(k) = own.types[0].whole(value);
            }
        } else if (own.form == PUT) {
            char *bytes = reach(own, lane, operands - 1, WRITE);
            for (int k = 1; k < operands; k++)
                std::memcpy(bytes + (k - 1) * bits / 8, &(value = given(k)), bits / 8);
        } else {
            char *bytes = reach(own, lane, 1, ATOMIC);
            std::memcpy(&value, bytes, bits / 8);
            Word changed = own.form == OR_ATOMIC ? value | given(1) : value + given(1);
            std::memcpy(bytes, &changed, bits / 8);
            if (results) result(0) = value;
        }
    }

    // What one lane gets from a shuffle, a vote, a match or a reduction.
    Word exchanged(const Decoded &own, int lane) const {
        auto of = [&](int other) { return own.types[0].whole(operand(own, 0, other)); };
        if (uint32_t(operand(own, own.operands.size() - 1, lane)) != EVERY_LANE)
            throw std::runtime_error("the machine knows only exchanges among all lanes");
        if (own.is("shfl")) {
            int step = operand(own, 1, lane) % LANES;
            int source = own.has("idx") ? step : own.has("bfly") ? lane ^ step
                         : own.has("up") ? lane - step : lane + step;
            return of(0 <= source && source < LANES ? source : lane);
        }
        Wide value = own.is("redux") && !own.has("add") ? of(0) : 0;
        for (int other = 0; other < LANES; other++)
            if (own.has("ballot")) value |= (of(other) & 1) << other;
            else if (own.is("match") && own.has("any")) value |= Wide(of(other) == of(lane)) << other;
            else if (own.is("vote") && own.has("any")) value |= of(other);
            else if (own.has("min")) value = std::min(value, of(other));
            else if (own.has("max")) value = std::max(value, of(other));
            else if (own.has("add")) value += of(other);
            else throw std::runtime_error("the machine does not know this " + own.words[0]);
        return value;
    }

    // Every lane has stopped at a barrier or an exchange.
    void meet() {
        const Decoded &own = program[at = meeting];
        if (waiting != EVERY_LANE) throw std::runtime_error("some lanes never reach a barrier");
        if (own.form == BARRIER) {
            if (meeting != ignored_barrier) memory.pass_barrier();
            for (Clock &clock : clocks) clock.barrier();
        } else {
            std::array<Word, LANES> values;
            EACH(lane, EVERY_LANE) values[lane] = exchanged(own, lane);
            registers[own.results[0]] = values;
            for (Clock &clock : clocks) clock.execute(own, own.unit, {});
        }
        paths = {{meeting + 1, -1, EVERY_LANE}}, waiting = 0;
    }

    void branch(const Decoded &own, Lanes lanes, Lanes jumping) {
        for (Clock &clock : clocks) clock.branch(own, jumping);
        if (jumping == lanes) paths.back().at = own.target;
        if (jumping == lanes || !jumping) return;
        if (paths.back().until == own.reunion) paths.pop_back();
        else paths.back().at = own.reunion;
        paths.push_back({own.target, own.reunion, jumping});
        paths.push_back({at + 1, own.reunion, lanes & ~jumping});
    }

    void step(Lanes lanes) {
        const Decoded &own = program[at = paths.back().at++];
        Lanes active = own.guard < 0 ? lanes : 0;
        EACH(lane, lanes & ~active) active |= ((registers[own.guard][lane] & 1) ^ own.negated) << lane;
        instructions += own.unit != FREE, alone += own.unit != FREE && lanes == 1;
        if (own.form == BRANCH) return branch(own, lanes, active);
        if (own.form == END) {
            if (active && own.is("trap")) throw std::runtime_error("trap");
            ended |= active;
        } else if (own.form == BARRIER || own.form == EXCHANGE) {
            if (active && waiting && meeting != at)
                throw std::runtime_error("lanes wait at different barriers");
            if (active) meeting = at, waiting |= active;
        } else {
            addresses.clear();
            EACH(lane, active) execute(own, lane);
            for (Clock &clock : clocks) clock.execute(own, own.unit, addresses);
        }
    }

public:
    std::array<Clock, 2> clocks;
    Word instructions = 0, alone = 0;
    int at = 0, ignored_barrier = -1;

    Block(const std::vector<Decoded> &program, Memory &memory, const std::vector<Word> &values)
        : program(program), memory(memory), registers(values.size()),
          clocks{Clock(KIND, values.size()), Clock(HARSH, values.size())} {
        for (size_t index = 0; index < values.size(); index++) registers[index].fill(values[index]);
        EACH(lane, EVERY_LANE) registers[0][lane] = lane;
        memory.begin_block();
    }

    // `spent` gets the harsh clock's cycles, by instruction.
    void run(Word *spent) {
        paths = {{0, -1, EVERY_LANE}};
        while (!paths.empty() || waiting) {
            Word before = clocks[1].now;
            Lanes lanes = paths.empty() ? 0 : paths.back().lanes & ~waiting & ~ended;
            if (paths.empty()) meet();
            else if (!lanes || paths.back().at == paths.back().until) paths.pop_back();
            else step(lanes);
            spent[at] += clocks[1].now - before;
        }
    }
};

// `areas` holds (address, where it is on the host, size) and ends with 0. `figures` gets the
// instructions, those of lane 0 alone, and both clocks. Returns the first fault, or nothing.
extern "C" const char *launch(const char *text, const Word *areas, int blocks, int ignored_barrier,
                              Word *figures, Word *spent) try {
    std::istringstream table(text);
    Word local, shared, registers, constants, length;
    table >> local >> shared >> registers >> constants >> length;
    std::vector<Word> values(registers, 0x7F7F7F7F7F7F7F7F);
    for (Word index; constants--;) table >> index, table >> values[index];
    std::vector<Decoded> program;
    while (length--) program.push_back(read_instruction(table));
    Memory memory(local, shared);
    for (; *areas; areas += 3) memory.add(areas[0], reinterpret_cast<char *>(areas[1]), areas[2]);

    for (int index = 0; index < blocks; index++) {
        values[1] = LANES, values[2] = index, values[3] = blocks;
        Block block(program, memory, values);
        block.ignored_barrier = ignored_barrier;
        try {
            block.run(spent);
        } catch (const std::runtime_error &fault) {
            throw std::runtime_error(std::string(fault.what()) + " in block " +
                                     std::to_string(index) + ", at " + std::to_string(block.at));
        }
        figures[0] += block.instructions, figures[1] += block.alone;
        figures[2] += block.clocks[0].now, figures[3] += block.clocks[1].now;
    }
    return nullptr;
} catch (const std::exception &fault) {
    static std::string message;
    return (message = fault.what()).c_str();
}
