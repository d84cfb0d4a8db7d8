"""The series reader: from a user's file to numbers in time order."""
