#pragma once

#include <gmock/gmock.h>

#include <string>

#include "rdbkit/error.hpp"

namespace rdbkit::test {

/// Matches a callable that throws an Error of that kind whose message contains `text`.
inline auto fails_with(ErrorKind kind, const std::string& text = {}) {
  return testing::Throws<Error>(
      testing::AllOf(testing::Property(&Error::kind, kind),
                     testing::Property(&Error::what, testing::HasSubstr(text))));
}

/// Matches a callable that throws an Error of that kind whose advice offers that remedy.
inline auto fails_offering(ErrorKind kind, Remedy::Kind remedy) {
  const auto remedies = [](const Error& error) { return error.advice_message().remedies(); };
  return testing::Throws<Error>(testing::AllOf(
      testing::Property(&Error::kind, kind),
      testing::ResultOf(remedies, testing::Contains(testing::Field(&Remedy::kind, remedy)))));
}

}  // namespace rdbkit::test
