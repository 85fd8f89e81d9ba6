#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <vector>

namespace tandem::tools {

// Undoes the steps of an unfinished job, last first.
class Rollback {
 public:
  Rollback() = default;
  // A step that cannot be undone is reported on standard error, and the others still run.
  ~Rollback();
  Rollback(const Rollback&) = delete;
  Rollback& operator=(const Rollback&) = delete;

  // `action` completes the sentence "could not ...".
  void add(std::string action, std::function<void()> undo);

  // Makes `directory`, for its owner alone, or takes it over if it exists and is empty.
  // Undone by removing all that is in it, and the directories made here.
  void make_directory(const std::filesystem::path& directory);

  // The job is done: nothing will be undone.
  void commit() { steps_.clear(); }

 private:
  struct Step {
    std::string action;
    std::function<void()> undo;
  };

  void make_parents(const std::filesystem::path& path);

  std::vector<Step> steps_;
};

}  // namespace tandem::tools
