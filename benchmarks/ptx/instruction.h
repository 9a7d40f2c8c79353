// One instruction, and what the arithmetic ones compute.
#pragma once
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <map>
#include <stdexcept>
#include <string>
#include <vector>

using Word = uint64_t;
using Wide = __int128;
using Lanes = uint32_t;
constexpr int LANES = 32;

template <class To, class From> To same_bits(From from) {
    To to{};
    std::memcpy(&to, &from, std::min(sizeof to, sizeof from));
    return to;
}

struct Type {
    char kind;  // s, u, b, f, or p for a predicate
    int bits;

    Wide whole(Word word) const {
        int spare = 64 - bits;
        return kind == 's' ? Wide(int64_t(word << spare) >> spare) : Wide(word << spare >> spare);
    }
    double real(Word word) const {
        return bits == 32 ? same_bits<float>(word) : same_bits<double>(word);
    }
    Word word(double value) const {
        return bits == 32 ? same_bits<Word>(float(value)) : same_bits<Word>(value);
    }
};

struct Instruction {
    std::vector<std::string> words;  // of the opcode
    std::vector<Type> types;
    int guard, negated, target, reunion;
    int64_t offset;
    std::vector<int> results, operands;

    bool is(const char *name) const { return words[0] == name; }
    bool has(const char *word) const { return std::count(words.begin(), words.end(), word); }
};

inline Wide ones(Wide count) { return (Wide(1) << std::min(int(count & 255), 64)) - 1; }

inline Word reversed(Word word, int bits) {
    Word result = 0;
    for (int bit = 0; bit < bits; bit++) result = result << 1 | (word >> bit & 1);
    return result;
}

inline Word permuted(Word bytes, Word selector) {
    Word result = 0;
    for (int place = 0; place < 4; place++, selector >>= 4) {
        Word byte = bytes >> 8 * (selector & 7) & 255;
        result |= (selector & 8 ? (byte >> 7) * 255 : byte) << 8 * place;
    }
    return result;
}

// An operation works on values that are wide enough for any type, and is cut to size afterwards.
class Arithmetic {
    using OnWholes = Wide (*)(Wide, Wide, Wide, Wide, int);
    using OnReals = double (*)(double, double, double);
    enum { WHOLES, REALS, COMPARE, SELECT, CONVERT, COPY } form;
    OnWholes on_wholes;
    OnReals on_reals;
    Type from, to;
    bool widens, upper_half, saturates, adds;
    int outcomes = 0;  // a bit each for less, equal, greater and unordered
    char rounding = 'n';

#define W(name, value) {name, [](Wide a, Wide b, Wide c, Wide d, int bits) -> Wide { return value; }}
#define R(name, value) {name, [](double a, double b, double c) -> double { return value; }}
    static inline const std::map<std::string, OnWholes> wholes = {
        W("add", a + b), W("sub", a - b), W("mul", a * b), W("mad", a * b),
        W("div", b ? a / b : -1), W("rem", b ? a % b : -1), W("neg", -a), W("abs", a < 0 ? -a : a),
        W("min", std::min(a, b)), W("max", std::max(a, b)),
        W("and", a & b), W("or", a | b), W("xor", a ^ b), W("not", ~a),
        W("shl", uint32_t(b) >= 64 ? 0 : Word(a) << uint32_t(b)),
        W("shr", a >> std::min(uint32_t(b), 64u)),
        W("shf.l", Word(b << 32 | a) << (c & 31) >> 32), W("shf.r", Word(b << 32 | a) >> (c & 31)),
        W("popc", __builtin_popcountll(a)), W("clz", a ? __builtin_clzll(a) - 64 + bits : bits),
        W("brev", reversed(a, bits)), W("prmt", permuted(b << 32 | a, c)),
        W("bfind", a ? 63 - __builtin_clzll(a) : -1),
        W("bfind.shiftamt", a ? __builtin_clzll(a) - 64 + bits : -1),
        W("bfe", a >> (b & 255) & ones(c)),
        W("bfi", (b & ~(ones(d) << (c & 255))) | (a & ones(d)) << (c & 255)),
    };
    static inline const std::map<std::string, OnReals> reals = {
        R("add", a + b), R("sub", a - b), R("mul", a * b), R("div", a / b),
        R("fma", std::fma(a, b, c)), R("neg", -a), R("abs", std::fabs(a)),
        R("min", std::fmin(a, b)), R("max", std::fmax(a, b)), R("copysign", std::copysign(b, a)),
        R("sqrt", std::sqrt(a)), R("rsqrt", 1 / std::sqrt(a)), R("rcp", 1 / a),
        R("ex2", std::exp2(a)), R("lg2", std::log2(a)),
    };
#undef W
#undef R
    static inline const std::map<std::string, int> comparisons = {
        {"lt", 1}, {"eq", 2}, {"le", 3}, {"gt", 4}, {"ne", 5}, {"ge", 6}, {"num", 7}, {"nan", 8},
        {"ltu", 9}, {"equ", 10}, {"leu", 11}, {"gtu", 12}, {"neu", 13}, {"geu", 14},
        {"lo", 1}, {"ls", 3}, {"hi", 4}, {"hs", 6},
    };

    Word rounded(double exact) const {
        if (saturates) exact = std::fmin(std::fmax(exact, 0), 1);
        float near = exact;
        bool down = rounding == 'm' || (rounding == 'z' && exact > 0);
        if (to.bits == 32 && rounding != 'n' && (down ? near > exact : near < exact))
            return to.word(std::nextafterf(near, down ? -INFINITY : INFINITY));
        return to.word(exact);
    }

    Word converted(Word word) const {
        if (from.kind != 'f')
            return to.kind == 'f' ? rounded(double(from.whole(word))) : to.whole(from.whole(word));
        double value = from.real(word);
        if (widens)
            value = rounding == 'z'   ? std::trunc(value)
                    : rounding == 'm' ? std::floor(value)
                    : rounding == 'p' ? std::ceil(value)
                                      : std::nearbyint(value);
        if (to.kind == 'f') return rounded(value);
        Wide most = ones(to.bits - (to.kind == 's')), least = to.kind == 's' ? -most - 1 : 0;
        return value != value ? 0 : std::clamp(Wide(std::clamp(value, -1e30, 1e30)), least, most);
    }

    template <class Value> bool compared(Value a, Value b) const {
        return outcomes & (a < b ? 1 : a == b ? 2 : a > b ? 4 : 8);
    }

public:
    Arithmetic() = default;

    explicit Arithmetic(const Instruction &own) : from(own.types.back()), to(own.types.front()) {
        widens = own.has("wide"), upper_half = own.has("hi"), saturates = own.has("sat");
        for (auto &word : own.words)
            if (word[0] == 'r' && word.size() <= 3 && std::strchr("nzmp", word[1]))
                rounding = word[1], widens = word.size() == 3;  // to a whole number
        std::string name = own.words[0], longer = name + "." + own.words[1];
        adds = own.is("mad");
        if (own.is("mov") || own.is("cvta")) form = COPY;
        else if (own.is("selp")) form = SELECT;
        else if (own.is("cvt")) form = CONVERT;
        else if (own.is("setp") && own.operands.size() == 2 && own.results.size() == 1)
            form = COMPARE, outcomes = comparisons.at(own.words[1]);
        else if (from.kind == 'f' && reals.count(name)) form = REALS, on_reals = reals.at(name);
        else if (wholes.count(longer)) form = WHOLES, on_wholes = wholes.at(longer);
        else if (wholes.count(name) && !own.has("cc") && !(own.is("bfe") && from.kind == 's'))
            form = WHOLES, on_wholes = wholes.at(name);
        else throw std::runtime_error("the machine does not know " + longer);
    }

    Word operator()(Word a, Word b, Word c, Word d) const {
        switch (form) {
        case COPY: return a;
        case SELECT: return c & 1 ? a : b;
        case CONVERT: return converted(a);
        case REALS: return rounded(on_reals(from.real(a), from.real(b), from.real(c)));
        case COMPARE:
            return from.kind == 'f' ? compared(from.real(a), from.real(b))
                                    : compared(from.whole(a), from.whole(b));
        default:
            Wide value = on_wholes(from.whole(a), from.whole(b), uint32_t(c), uint32_t(d), from.bits);
            Word result = (upper_half ? value >> from.bits : value) + (adds ? c : 0);
            return widens ? result : to.whole(result);
        }
    }
};
