#include "libcore/profile/newer_commands.hpp"

#include <algorithm>
#include <array>
#include <climits>

namespace rdbkit {
namespace {

struct NewerCommand {
  std::string_view name;
  Release in_redis;
  Release in_valkey;
};

constexpr Release always{};
constexpr Release never{UINT_MAX};

/// The write commands that Redis 6.2 does not have, and the releases that brought them.
// clang-format off
constexpr auto newer_commands = std::to_array<NewerCommand>({
    {"blmpop",      {7, 0}, always}, {"bzmpop",     {7, 0}, always}, {"function",  {7, 0}, always},
    {"lmpop",       {7, 0}, always}, {"zmpop",      {7, 0}, always},
    {"hexpire",     {7, 4}, {9, 0}}, {"hexpireat",  {7, 4}, {9, 0}}, {"hpersist",  {7, 4}, {9, 0}},
    {"hpexpire",    {7, 4}, {9, 0}}, {"hpexpireat", {7, 4}, {9, 0}},
    {"hgetex",      {8, 0}, {9, 0}}, {"hsetex",     {8, 0}, {9, 0}}, {"hgetdel",   {8, 0}, {9, 1}},
    {"xackdel",     {8, 2}, never},  {"xdelex",     {8, 2}, never},
    {"delex",       {8, 4}, never},  {"msetex",     {8, 4}, {9, 1}}, {"trimslots", {8, 4}, never},
    {"xidmprecord", {8, 6, 2}, never}, {"xcfgset",  {8, 6}, never},
    {"ardel",       {8, 8}, never},  {"ardelrange", {8, 8}, never},  {"arinsert",  {8, 8}, never},
    {"armset",      {8, 8}, never},  {"arring",     {8, 8}, never},  {"arseek",    {8, 8}, never},
    {"arset",       {8, 8}, never},  {"increx",     {8, 8}, never},  {"xnack",     {8, 8}, never},
    {"delifeq",     never,  {9, 0}},
});
// clang-format on

}  // namespace

bool lacks_command(const Server& server, std::string_view command) {
  const auto* row = std::ranges::find(newer_commands, command, &NewerCommand::name);
  if (row == newer_commands.end()) return false;
  return server.release < (server.family == Family::redis ? row->in_redis : row->in_valkey);
}

}  // namespace rdbkit
