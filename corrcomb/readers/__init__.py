"""From files as people save them to panels."""
