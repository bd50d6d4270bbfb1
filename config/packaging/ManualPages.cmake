# Turns the help of PROGRAM, and of each of its commands, into manual pages in FOLDER.

function(read_help result)
  # Under a job's launcher, the program would take itself for a rank.
  execute_process(
    COMMAND ${CMAKE_COMMAND} -E env --unset=OMPI_COMM_WORLD_SIZE --unset=PMIX_RANK --unset=PMI_RANK
            ${PROGRAM} ${ARGN} --help
    OUTPUT_VARIABLE text COMMAND_ERROR_IS_FATAL ANY)
  set(${result} "${text}" PARENT_SCOPE)
endfunction()

function(write_page name summary text related)
  string(REPLACE "\\" "\\e" text "${text}")
  string(REPLACE "-" "\\-" text "${text}")
  string(REGEX REPLACE "\n(['.])" "\n\\\\&\\1" text "${text}")
  string(REGEX REPLACE "^Usage: ([^\n]*)\n" ".SH SYNOPSIS\n.B \\1\n.SH DESCRIPTION" text "${text}")
  string(REGEX REPLACE "\n\n([A-Z][A-Za-z ]*):\n" "\n.SH \\1\n" text "${text}")
  # An entry is a term and its meaning, with a wide gap or a deep indent between them.
  string(REGEX REPLACE "\n  (( ?[^ \n])+)(  +|\n   +)" "\n.TP\n.B \\1\n" text "${text}")
  string(REGEX REPLACE "\n +" "\n" text "${text}")
  string(REPLACE "\n\n" "\n.PP\n" text "${text}")
  string(TOUPPER ${name} title)
  file(WRITE ${FOLDER}/${name}.1 ".TH ${title} 1 \"\" \"phlin ${VERSION}\"\n"
       ".SH NAME\n${name} \\- ${summary}\n${text}.SH SEE ALSO\n${related}\n")
endfunction()

read_help(overview)
string(REGEX MATCHALL "\n  [a-z]+  " commands "${overview}")
list(TRANSFORM commands STRIP)
foreach(command IN LISTS commands)
  string(REGEX MATCH "\n  ${command} +([^\n]*)" line "${overview}")
  set(summary "${CMAKE_MATCH_1}")
  read_help(help ${command})
  write_page(phlin-${command} "${summary}" "${help}" ".BR phlin (1)")
  list(APPEND pages ".BR phlin\\-${command} (1)")
endforeach()
list(JOIN pages ",\n" related)
write_page(phlin "persistent homology and linear models" "${overview}" "${related}")
