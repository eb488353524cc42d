#include "cli/completion.hpp"

#include <fmt/core.h>

#include <CLI/CLI.hpp>
#include <algorithm>
#include <vector>

#include "settings/settings_table.hpp"

namespace lissom::cli {
namespace {

std::vector<const CLI::App*> commands_of(const CLI::App& program) {
  return program.get_subcommands([](const CLI::App*) { return true; });
}

/// The words that an option takes, parted by spaces. Empty if it takes others too.
std::string choices_of(const CLI::Option& option) {
  std::string choices;
  if (option.check_lname("set")) {
    Settings settings;
    for (const Setting& setting : settings_table(settings))
      choices += fmt::format("{}= ", setting.key);
    return choices;
  }
  // CLI11 tells them only for the help, as in "TEXT:{bash,zsh}".
  const std::string type = option.get_type_name();
  const std::size_t brace = type.find('{');
  if (brace == std::string::npos) return {};
  choices = type.substr(brace + 1, type.find('}') - brace - 1);
  std::ranges::replace(choices, ',', ' ');
  return choices;
}

/// Each case is of "COMMAND,WORD BEFORE,WORD", and gives the words that may come.
std::string bash_cases(const CLI::App& app, const std::string& command) {
  std::string cases;
  std::string names;
  std::string arguments;
  for (const CLI::Option* option : app.get_options()) {
    const std::string choices = choices_of(*option);
    if (option->get_positional()) arguments += choices;
    for (const std::string& name : option->get_lnames()) {
      names += fmt::format("--{} ", name);
      if (!choices.empty())
        cases += fmt::format("    {},--{},*) words='{}' ;;\n", command, name, choices);
    }
  }
  for (const CLI::App* below : commands_of(app)) arguments += below->get_name() + ' ';
  cases += fmt::format("    {},*,-*) words='{}' ;;\n", command, names);
  if (!arguments.empty()) cases += fmt::format("    {},*) words='{}' ;;\n", command, arguments);
  return cases;
}

std::string bash_script(const CLI::App& program) {
  std::string cases = bash_cases(program, "");
  for (const CLI::App* command : commands_of(program))
    cases += bash_cases(*command, command->get_name());
  return R"(_lissom() {
  local command='' words='' word=${COMP_WORDS[COMP_CWORD]}
  ((COMP_CWORD == 1)) || command=${COMP_WORDS[1]}
  case $command,${COMP_WORDS[COMP_CWORD - 1]},$word in
)" + cases +
         R"(  esac
  COMPREPLY=($(compgen -W "$words" -- "$word"))
  [[ ${COMPREPLY[0]} != *= ]] || compopt -o nospace 2>/dev/null || true
}
complete -o default -F _lissom lissom
)";
}

std::string fish_quoted(const std::string& text) {
  std::string quoted = "'";
  for (const char letter : text) {
    if (letter == '\'' || letter == '\\') quoted += '\\';
    quoted += letter;
  }
  return quoted + '\'';
}

std::string fish_lines(const CLI::App& app, const std::string& condition) {
  const std::string start = fmt::format("complete -c lissom -n '{}'", condition);
  std::string lines;
  for (const CLI::App* below : commands_of(app)) {
    lines += fmt::format("{} -f -a {} -d {}\n", start, below->get_name(),
                         fish_quoted(below->get_description()));
  }
  for (const CLI::Option* option : app.get_options()) {
    const std::string choices = choices_of(*option);
    if (option->get_positional() && choices.empty()) continue;
    lines += start;
    for (const std::string& name : option->get_snames()) lines += " -s " + name;
    for (const std::string& name : option->get_lnames()) lines += " -l " + name;
    if (!option->get_positional() && option->get_items_expected_max() > 0) lines += " -r";
    if (!choices.empty()) lines += fmt::format(" -f -a '{}'", choices);
    lines += fmt::format(" -d {}\n", fish_quoted(option->get_description()));
  }
  return lines;
}

std::string fish_script(const CLI::App& program) {
  std::string script = R"(function __lissom_is_in
    set -l words (commandline -opc)
    test "$words[2]" = "$argv[1]"
end
)" + fish_lines(program, "__lissom_is_in");
  for (const CLI::App* command : commands_of(program))
    script += fish_lines(*command, "__lissom_is_in " + command->get_name());
  return script;
}

}  // namespace

std::string completion_script(const CLI::App& program, std::string_view shell) {
  if (shell == "fish") return fish_script(program);
  return (shell == "zsh" ? "autoload -U +X bashcompinit && bashcompinit\n" : "") +
         bash_script(program);
}

}  // namespace lissom::cli
