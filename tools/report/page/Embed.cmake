# Joins the report's HTML, CSS and scripts into one C++ string literal in `output`.
function(rdbkit_embed_report_page output)
  set(folder ${CMAKE_CURRENT_FUNCTION_LIST_DIR})
  set(scripts ${folder}/widgets.js ${folder}/memory_map.js ${folder}/sections.js)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS
    ${folder}/page.html ${folder}/page.css ${scripts})

  file(READ ${folder}/page.html page)
  file(READ ${folder}/page.css style)
  set(script "")
  foreach(path IN LISTS scripts)
    file(READ ${path} text)
    string(APPEND script "${text}")
  endforeach()
  string(REPLACE "{{style}}" "${style}" page "${page}")
  string(REPLACE "{{script}}" "${script}" page "${page}")
  file(CONFIGURE OUTPUT ${output} CONTENT "R\"page(@page@)page\"\n" @ONLY)
endfunction()
